// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/cell_fit.h"
#include "estimation/hbkf/delay_basis.h"
#include "loop/grid.h"
#include "waveform/ofdm/layout.h"

namespace gr::mimo::ofdm {

//! Measures all that is not the known symbols through a linear channel: noise and distortion.
//!
//! A preamble cannot do that, because an amplifier distorts each of its periods alike. The meter
//! makes its own least-squares fits and counts their degrees of freedom, so its figure has no bias,
//! whichever estimator decodes the frame.
class noise_meter
{
public:
    //! Of the payload, it fits no more than so many together.
    static constexpr std::size_t most_symbols = most_line_symbols;

    explicit noise_meter(const layout& frame_layout);

    using sums = line_misfit;

    void clear() { d_sums = {}; }
    //! Clears it too.
    sums take_sums() { return std::exchange(d_sums, {}); }
    void add(const sums& more);
    //! Takes the grid's symbols from `first` on, which are certain space-time blocks of QPSK.
    void add_header(const grid& values, std::size_t first);
    //! Takes the last of the grid's open symbols, which are certain. It fits a straight line to as
    //! many at a time as this `doppler` spread allows.
    void add_payload(const grid& values, double doppler = 0);

    bool empty() const { return d_sums.freedom == 0; }
    //! The variance of one of a chain's values in the grid.
    double noise(std::size_t chain) const { return d_sums.energies[chain] / d_sums.freedom; }

private:
    void add_block(const grid& values, std::size_t first);
    void add_stretch(const grid& values, std::size_t first, std::size_t end);

    std::size_t d_slots;
    hbkf::delay_basis d_basis;
    sums d_sums;
    planar d_rough;
    planar d_smooth;
};

} // namespace gr::mimo::ofdm
