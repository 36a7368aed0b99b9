// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/frame_demodulator.h"

namespace gr::mimo::ofdm {

//! The channel that the preamble alone shows, which is good enough to read a header.
//!
//! All antennas send on all bins at once, so only the channel's few taps tell them apart. It takes
//! a delay profile from the matched filters, and then fits the antennas' taps in turn.
class preamble_estimator : public estimator
{
public:
    //! About this share of each antenna pair's power is left unexplained, beside the noise.
    static constexpr double misfit = 0.03;

    explicit preamble_estimator(const layout& frame_layout);

    void fit(const folded_preamble& preamble, double noise_variance);
    //! Complex [chain, tx] along the carriers.
    const planar& response() const { return d_response; }
    //! Gives every open symbol that channel.
    void estimate(beliefs& state) override;

private:
    //! The matched filter of antenna `t` on what is left of one chain's spectrum.
    span<const gr_complex> match(span<const gr_complex> residual, int t);
    //! The share of each matched tap that a Wiener filter keeps.
    scratch<float> tap_shares(span<const gr_complex> residuals, double noise);

    const layout& d_layout;
    std::vector<std::vector<gr_complex>> d_spectra;  // [tx][bin]
    std::vector<std::vector<gr_complex>> d_matchers; //!< conjugated, and over the period
    int d_earliest;
    int d_taps;
    planar d_response;
    forward_fft d_forward;
    inverse_fft d_inverse;
    forward_fft d_symbol_forward;
};

} // namespace gr::mimo::ofdm
