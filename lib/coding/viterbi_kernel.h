// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/span.h>

#include <array>
#include <cstdint>

namespace gr::mimo::viterbi {

constexpr std::size_t most_butterflies = 32;

//! States i and i + count lead to 2i and 2i + 1. Both generators tap the newest and the oldest
//! bit, so the four branches of such a butterfly share one metric up to its sign.
struct butterflies {
    std::size_t count;
    std::array<float, most_butterflies> first_sign;
    std::array<float, most_butterflies> second_sign;
};

//! Bit i of `choices[step][b]` is set if state 2i + b is best reached from state i + count.
void run_forward(const butterflies& trellis,
                 span<const float> llrs,
                 span<std::array<std::uint32_t, 2>> choices);

} // namespace gr::mimo::viterbi
