// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/coding/convolutional_code.h>

namespace gr::mimo {

//! Finds the input whose codeword agrees with the sign of every LLR. No path has a better metric,
//! so it is what the Viterbi algorithm would find, with a fraction of the work. Zero and NaN have
//! no sign.
//!
//! It returns false soon after the first sign that does not fit, and leaves `bits` undefined. It
//! may also do so after a step that has no sign at all.
bool read_flawless(const convolutional_code& code, span<const float> llrs, span<std::uint8_t> bits);

} // namespace gr::mimo
