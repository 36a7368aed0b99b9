// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cassert>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace gr::mimo {

//! A pointer with its length. GNU Radio 3.10 builds as C++17, which lacks std::span.
template <typename T>
class span
{
public:
    span() = default;
    span(T* data, std::size_t size) : d_data(data), d_size(size) {}

    template <typename Container,
              typename = std::enable_if_t<
                  std::is_convertible_v<decltype(std::declval<Container&>().data()), T*>>>
    span(Container&& container) : d_data(container.data()),
                                  d_size(container.size())
    {
    }

    T* data() const { return d_data; }
    std::size_t size() const { return d_size; }
    bool empty() const { return d_size == 0; }
    T* begin() const { return d_data; }
    T* end() const { return d_data + d_size; }

    T& operator[](std::size_t index) const
    {
        assert(index < d_size);
        return d_data[index];
    }

    span subspan(std::size_t offset) const { return subspan(offset, size() - offset); }
    span subspan(std::size_t offset, std::size_t count) const
    {
        assert(offset + count <= d_size);
        return {d_data + offset, count};
    }

private:
    T* d_data = nullptr;
    std::size_t d_size = 0;
};

} // namespace gr::mimo
