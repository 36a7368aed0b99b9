// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <gnuradio/mimo/coding/ldpc.h>

namespace gr::mimo::ldpc {

//! Fixed-point values are this many times log P(0)/P(1).
constexpr float unit = 32;
//! The magnitudes at which an LLR from the channel, and one from a check, are cut off.
constexpr float largest_input = 24;
constexpr float largest_message = 31;
//! The most 16-bit values in a vector register of any target.
constexpr std::size_t widest_words = 32;

//! The posteriors of a column's bits. They stand twice in a row, so that any cyclic shift of them
//! is contiguous. An update writes to `spare`, in the order of its checks, and swaps the two.
struct column {
    std::int16_t* values;
    std::int16_t* spare;
    int rotation; //!< the bit that `values` starts with

    const std::int16_t* from(int bit, int lifting) const
    {
        return values + (bit < rotation ? bit - rotation + lifting : bit - rotation);
    }
};

//! The edges of one row.
struct layer {
    std::uint16_t first;
    std::uint8_t degree;
    std::uint8_t unsent; //!< of its columns
};

struct workspace {
    std::size_t pitch; //!< the lifting size, padded to whole vectors
    std::array<column, 68> columns;
    span<const layer> layers;           //!< in the order of their updates
    raw_scratch<std::int16_t> messages; //!< [edge, check], from the checks to the bits
};

//! One pass over all rows.
void update_layers(const ldpc_code& code, workspace& work);
//! True if every check of the first `rows` holds for the signs of the posteriors.
bool checks_hold(const ldpc_code& code, const workspace& work, int rows);
//! sum[n] += llrs[n] in fixed point, limited to largest_input and with zero for NaN.
void add_quantised(span<const float> llrs, std::int16_t* sum);

} // namespace gr::mimo::ldpc
