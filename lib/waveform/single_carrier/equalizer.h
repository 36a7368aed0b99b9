// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/algebra.h"
#include "estimation/hbkf/inversion.h"
#include "waveform/single_carrier/pulse.h"

namespace gr::mimo::carrier {

//! A short filter across the antennas that makes a channel flat before the matched filter. It takes
//! out echoes, skew between the antennas and the droop of a radio's filters.
//!
//! It fits a few taps of the channel to a known stretch of the signal. From them it finds the
//! filter whose output is nearest to what the channel at DC would give, with each antenna's own
//! noise. On a flat channel that is no filter at all, whatever the SNR.
class equalizer
{
public:
    explicit equalizer(const pulse& link_pulse);

    bool active() const { return d_filter.rows() > 0; }
    void clear() { d_filter = {}; }
    //! The samples that it reads before and after each one.
    int reach() const { return active() ? half_length * d_stride : 0; }
    //! The samples by which `sent` must overhang `received` on each side.
    int overhang() const { return late_taps * d_stride; }

    //! `received` is [rx, time] and `sent` [tx, time]. `scales` [rx] bring each chain to unit
    //! power, at which its noise is about `noise`.
    void fit(span<const gr_complex> received,
             span<const gr_complex> sent,
             span<const float> scales,
             double noise);
    //! Filters `mixed` [rx, time], which overhangs `flat` by reach() on each side, into one chain.
    void apply(span<const gr_complex> mixed, int chain, span<gr_complex> flat) const;

private:
    // Taps lie half a symbol apart.
    static constexpr int early_taps = 3;
    static constexpr int late_taps = 5;
    static constexpr int half_length = 6;

    //! [tap and tx, rx], from the earliest tap.
    hbkf::matrix fit_taps(span<const gr_complex> received,
                          span<const gr_complex> sent,
                          span<const float> scales,
                          double noise) const;
    //! The correlation of the sent signal over so many taps.
    double correlation(int lag) const;

    int d_tx;
    int d_rx;
    int d_stride;
    std::vector<double> d_correlations;
    hbkf::matrix d_filter; // [rx, lag and rx]
};

} // namespace gr::mimo::carrier
