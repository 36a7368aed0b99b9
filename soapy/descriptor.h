// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <string>
#include <system_error>
#include <utility>

namespace gr::mimo::virtual_radio {

//! Owns an open file or folder. The kernel drops its lock however the process ends.
class descriptor
{
public:
    explicit descriptor(int number = -1) : d_number(number) {}
    descriptor(descriptor&& other) noexcept : d_number(std::exchange(other.d_number, -1)) {}
    descriptor& operator=(descriptor&& other) noexcept
    {
        std::swap(d_number, other.d_number);
        return *this;
    }
    ~descriptor()
    {
        if (d_number >= 0) {
            ::close(d_number);
        }
    }

    int number() const { return d_number; }
    bool is_open() const { return d_number >= 0; }
    bool lock(int how) const { return ::flock(d_number, how) == 0; }

    //! All zeros if it is not open.
    struct stat status() const
    {
        struct stat result = {};
        ::fstat(d_number, &result);
        return result;
    }

private:
    int d_number;
};

//! Throws std::system_error with the reason in errno, unless the call `succeeded`.
inline void check_call(bool succeeded, const std::string& path)
{
    if (!succeeded) {
        throw std::system_error(
            errno, std::generic_category(), "the virtual radio cannot use " + path);
    }
}

} // namespace gr::mimo::virtual_radio
