// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::mimo {

//! What one antenna sends in one slot of a space_time_code.
struct design_entry {
    bool used;
    std::size_t symbol;
    bool negated;
    bool conjugated;
};

//! The smaller codes are top left corners of the largest.
constexpr design_entry entry_at(std::size_t slot, std::size_t antenna)
{
    // Signed symbol numbers from 1.
    constexpr int pattern[4][4] = {{1, 2, 3, 0}, {-2, 1, 0, 3}, {-3, 0, 1, -2}, {0, -3, 2, 1}};
    const int number = pattern[slot][antenna];
    return {number != 0,
            static_cast<std::size_t>((number < 0 ? -number : number) - 1),
            number < 0,
            slot != 0 && antenna != 3};
}

} // namespace gr::mimo
