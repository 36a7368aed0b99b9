// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/coding/convolutional_code.h>

namespace gr::mimo::viterbi {

//! The Viterbi algorithm for 64 states in 16-bit lanes, of which a vector has twice as many as
//! of floats.
//!
//! It rounds the LLRs to a sixteenth or finer, and clips the large ones. A best path that agrees
//! with all clipped LLRs would be the best without the clipping too. It returns false for any
//! other, and for codes, lengths and processors on which it gains nothing.
bool decode_in_words(const convolutional_code& code,
                     span<const float> llrs,
                     span<std::uint8_t> bits);

} // namespace gr::mimo::viterbi
