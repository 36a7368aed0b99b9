// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::mimo {

//! On one axis of a constellation.
constexpr int bits_for(int levels)
{
    return levels > 1 ? 1 + bits_for(levels / 2) : 0;
}

//! In units of the distance between levels.
constexpr float level_of(int levels, int rank)
{
    return static_cast<float>(rank) - static_cast<float>(levels - 1) / 2;
}

//! Bit zero is the most significant, and rank zero the lowest level.
constexpr bool gray_bit(int levels, int rank, int bit)
{
    return ((rank ^ (rank >> 1)) >> (bits_for(levels) - 1 - bit)) & 1;
}

} // namespace gr::mimo
