// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/loop.h"

//! \file
//! How a grid's symbols compare with a channel estimate, a vector of cells at a time.

namespace gr::mimo {

//! Sums over some open symbols, for each carrier. With e = y - H x the misfit of a cell, its weight
//! w is one over the noise and over what the doubt about x adds to that.
struct misfit_sums {
    planar gradient;   //!< complex [rx, tx]: of w e conj(x)
    planar weights;    //!< [tx]: of w |x|^2
    double misfit = 0; //!< of w |e|^2, over the carriers and antennas too
    double weight = 0; //!< the mean of `weights`
    double moment = 0; //!< the symbol at which those weights balance
    double values = 0; //!< that the misfit is summed over
};

//! Sums over `count` symbols from `first`. `error` is the channel's, and counts as noise.
void sum_misfit(
    const beliefs& state, std::size_t first, std::size_t count, double error, misfit_sums& sums);

//! For each carrier of an open symbol, the sum over the antennas of w y conj(H x).
void measure_agreement(const beliefs& state, std::size_t symbol, planar& products);

//! Fills the channel of the open symbols from `first` to `last`, along a straight line between the
//! responses [rx, tx] at those two.
void interpolate_channel(
    const planar& before, const planar& after, std::size_t first, std::size_t last, beliefs& state);

} // namespace gr::mimo
