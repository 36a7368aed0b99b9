// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/vector_maths.h"

#include <gnuradio/mimo/coding/constellation.h>

//! \file
//! Between rows of symbols and rows of their bits' LLRs, a vector at a time.

namespace gr::mimo {

//! An LLR of this magnitude or more stands for a bit that is certain.
constexpr float certain_llr = 30;

inline void certain_llrs(span<const std::uint8_t> bits, span<float> llrs)
{
    fill_llrs(bits, certain_llr, llrs);
}

//! Extrinsic max-log LLRs [symbol, bit], as constellation::demap gives them, from `matched`
//! [symbol] and a row of `gains` for each symbol. `priors` are shaped as the LLRs, or null.
void demap_rows(const constellation& points,
                const planar& matched,
                planar_view gains,
                const planar* priors,
                planar& llrs);

//! The soft mapper: complex `means` and real `variances` [symbol] from `llrs` [symbol, bit].
void soften_rows(const constellation& points, const planar& llrs, planar& means, planar& variances);

} // namespace gr::mimo
