// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <gnuradio/mimo/span.h>

#include <array>
#include <cstdint>

namespace gr::mimo::viterbi {

constexpr std::size_t most_butterflies = 32;
//! Steps between two subtractions of the metrics' common part.
constexpr std::size_t stride = 4;

//! A state's highest bit is the newest, so states 2i and 2i + 1 lead to i and i + count. Both
//! generators tap the newest and the oldest bit, so the four branches of such a butterfly share one
//! metric up to its sign. These are the signs of the coded bits from 2i to i.
struct butterflies {
    std::size_t count;
    std::array<float, most_butterflies> first_sign;
    std::array<float, most_butterflies> second_sign;
};

//! For each step, and up to a whole stride: bit s is set if state s is best reached from an odd
//! one.
raw_scratch<std::uint64_t> run_forward(const butterflies& trellis, span<const float> llrs);

//! Max-log posteriors of the `coded` bits, from their finite `llrs`.
void run_both_ways(const butterflies& trellis, span<const float> llrs, span<float> coded);

} // namespace gr::mimo::viterbi
