// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <utility>
#include <vector>

namespace gr::mimo {

//! A block of memory on a 64-byte boundary. It is one that this thread has given back, if one fits.
void* take_block(std::size_t bytes);
//! Keeps a block for this thread's next request, up to 2 MB each and 8 MB in all.
//! Any thread may have taken it.
void give_block(void* block, std::size_t bytes) noexcept;

template <typename T>
struct recycling_allocator {
    using value_type = T;

    recycling_allocator() = default;
    template <typename Other>
    recycling_allocator(const recycling_allocator<Other>& /*other*/) noexcept
    {
    }

    T* allocate(std::size_t count) { return static_cast<T*>(take_block(count * sizeof(T))); }
    void deallocate(T* block, std::size_t count) noexcept
    {
        give_block(static_cast<void*>(block), count * sizeof(T));
    }

    friend bool operator==(recycling_allocator, recycling_allocator) { return true; }
    friend bool operator!=(recycling_allocator, recycling_allocator) { return false; }
};

//! A vector for work that recurs. Within those limits, once each size has been seen,
//! it stays off the heap.
template <typename T>
using scratch = std::vector<T, recycling_allocator<T>>;

//! The same for plain numbers that are about to be overwritten: it neither clears them when it is
//! made, nor copies them one by one.
template <typename T>
class raw_scratch
{
public:
    raw_scratch() = default;
    explicit raw_scratch(std::size_t size)
        : d_data(size > 0 ? recycling_allocator<T>().allocate(size) : nullptr),
          d_size(size)
    {
    }
    raw_scratch(const raw_scratch& other) : raw_scratch(other.d_size)
    {
        std::copy_n(other.d_data, d_size, d_data);
    }
    raw_scratch(raw_scratch&& other) noexcept
        : d_data(std::exchange(other.d_data, nullptr)),
          d_size(std::exchange(other.d_size, 0))
    {
    }
    raw_scratch& operator=(raw_scratch other) noexcept
    {
        std::swap(d_data, other.d_data);
        std::swap(d_size, other.d_size);
        return *this;
    }
    ~raw_scratch()
    {
        if (d_data) {
            recycling_allocator<T>().deallocate(d_data, d_size);
        }
    }

    std::size_t size() const { return d_size; }
    bool empty() const { return d_size == 0; }
    T* data() { return d_data; }
    const T* data() const { return d_data; }
    T& operator[](std::size_t index) { return d_data[index]; }
    const T& operator[](std::size_t index) const { return d_data[index]; }
    void fill(T value) { std::fill_n(d_data, d_size, value); }

private:
    T* d_data = nullptr;
    std::size_t d_size = 0;
};

} // namespace gr::mimo
