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

//! The edges of one row.
struct layer {
    std::uint16_t first;
    std::uint8_t row;
    std::uint8_t degree;
    std::uint8_t unsent; //!< of its columns
};

struct workspace {
    workspace(const ldpc_code& code, span<const layer> order);

    //! The posteriors of a column's bits. After an update they stand twice in a row, so that any
    //! cyclic shift of them is contiguous. A vector may be written just before or after those.
    std::int16_t* column(int index) { return &posteriors[place_of(index)]; }
    const std::int16_t* column(int index) const { return &posteriors[place_of(index)]; }
    std::size_t place_of(int index) const
    {
        return widest_words + index * (2 * pitch + widest_words);
    }

    std::size_t pitch; //!< the lifting size, padded to whole vectors
    int columns;
    span<const layer> layers; //!< in the order of their updates
    raw_scratch<std::int16_t> posteriors;
    raw_scratch<std::int16_t> messages; //!< [edge, check], from the checks to the bits
    bool fresh = true;                  //!< no check has spoken yet, and `messages` are undefined
};

//! One pass over all rows. It needs only the first copy of each column.
void update_layers(const ldpc_code& code, workspace& work);
//! True if every check of the first `rows` holds for the signs of the posteriors.
bool checks_hold(const ldpc_code& code, const workspace& work, int rows);
//! Each row beyond the core has a parity column of its own. This gives values [row, pitch] with the
//! signs that the row's other columns imply for it.
raw_scratch<std::int16_t> implied_parity(const ldpc_code& code, const workspace& work);
//! sum[n] += llrs[n] in fixed point, limited to largest_input and with zero for NaN.
void add_quantised(span<const float> llrs, std::int16_t* sum);

} // namespace gr::mimo::ldpc
