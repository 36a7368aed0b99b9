// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::mimo {

//! The SplitMix64 generator. The frame format is defined by its output, so it must never change.
class splitmix64
{
public:
    using result_type = std::uint64_t;

    explicit splitmix64(std::uint64_t seed) : d_state(seed) {}

    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return ~result_type{0}; }

    result_type operator()()
    {
        std::uint64_t word = d_state += 0x9E3779B97F4A7C15U;
        word = (word ^ (word >> 30U)) * 0xBF58476D1CE4E5B9U;
        word = (word ^ (word >> 27U)) * 0x94D049BB133111EBU;
        return word ^ (word >> 31U);
    }

    //! Uniform on [0, 1).
    double uniform() { return static_cast<double>((*this)() >> 11U) * 0x1p-53; }

    //! Uniform on the integers from 0 to `count` - 1.
    std::uint32_t below(std::uint32_t count)
    {
        return static_cast<std::uint32_t>((((*this)() >> 32U) * count) >> 32U);
    }

private:
    std::uint64_t d_state;
};

} // namespace gr::mimo
