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

//! Sums over `count` symbols from `first`.
void sum_misfit(const beliefs& state, std::size_t first, std::size_t count, misfit_sums& sums);

//! Sums over the carriers of one chain in one symbol, with m = H x.
struct chain_fit {
    gr_complex cross; //!< of w y conj(m)
    float energy;     //!< of w |m|^2
    float misfit;     //!< of w |y - m|^2

    //! The g that fits y = g m best.
    gr_complex gain() const { return energy > 0 ? cross / energy : 1; }
    //! The misfit that is left with that gain.
    float rest() const { return std::max(misfit - std::norm(gain() - 1.0F) * energy, 0.0F); }
};

struct symbol_fit {
    planar products; //!< along the carriers: the sum over the chains of w y conj(m)
    std::array<chain_fit, max_antennas> chains;
};

//! Compares an open symbol with what is expected of it. `errors` gets its part of the complex rows
//! [rx] along the open cells: y - m without the share of the doubt about x, and scaled so that the
//! noise and the channel's error that `precision` allows for have unit variance.
void compare_symbol(const beliefs& state, std::size_t symbol, symbol_fit& fit, planar& errors);

//! Fills the channel of the open symbols from `first` to `last`, along a straight line between the
//! responses [rx, tx] at those two. They must have at least `widest_vector` carriers.
void interpolate_channel(
    const planar& before, const planar& after, std::size_t first, std::size_t last, beliefs& state);

//! What a fit leaves on each chain.
struct line_misfit {
    std::array<double, max_antennas> energies{};
    double freedom = 0; //!< on each chain
};

constexpr std::size_t most_line_symbols = 16;

//! Fits each carrier a channel that changes along a straight line over some `symbols`, which are
//! certain. It adds what that leaves of `widest_vector` carriers from the `first` on.
void fit_lines(const grid& values,
               span<const std::size_t> symbols,
               std::size_t first,
               line_misfit& sums);

} // namespace gr::mimo
