// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/matrix.h"
#include "support/planar.h"

//! \file
//! The grid tracker's loops over its looks at a channel, which are rows of floats whose padding is
//! zero.

namespace gr::mimo::hbkf {

//! Some signals of a planar, from a column on.
struct band_place {
    std::size_t signal;
    std::size_t column;
};

//! Takes `width` carriers of so many `signals` to u[k] = ((1 + j) y[k] + (1 - j) y[-k]) / 2, where
//! -k is the mirror image of k in the band. That is unitary, and makes the response of any one path
//! real. So real matrices, with half the work, do all that follows. `back` reverses it.
//! `width` must be at least `widest_vector`.
void fold_band(const planar& from,
               band_place source,
               planar& to,
               band_place target,
               std::size_t signals,
               std::size_t width,
               bool back);

//! The real matrix product: each row of `product` is the rows of `basis`, weighted by a row of
//! `weights`. Those have an even number.
void mix_rows(const planar& weights, const planar& basis, planar& product);

//! The sum of `terms` of one shape, each times its gain.
planar weighted_sum(span<const planar* const> terms, span<const double> gains);

//! Multiplies each column by its gain.
void scale_columns(planar& rows, const real_vector& gains);

//! The sum of a conj(b) over the first `count` columns of all signals.
complex overlap(const planar& a, const planar& b, std::size_t count);

//! The real part of that for each of `all` with each one up to itself, row by row.
raw_scratch<float> real_overlaps(span<const planar* const> all, std::size_t count);

//! The sum of the squares in each column.
real_vector column_energies(const planar& rows);

} // namespace gr::mimo::hbkf
