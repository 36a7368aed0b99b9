// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"
#include "waveform/ofdm/numerology.h"

namespace gr::mimo::ofdm {

//! Chooses the FFT window that keeps a channel's paths inside the cyclic prefix.
class window_placer
{
public:
    //! The timing loop cannot tell clock drift from fading, so in a long frame it strays. Check the
    //! window after this many samples.
    static constexpr int interval = 8192;

    explicit window_placer(numerology shape);

    //! Samples by which the window should move later, given a possibly noisy channel
    //! [FFT bin, pair] seen through the present one.
    int shift(span<const gr_complex> response);
    //! The same, or zero if it is too little to be worth restarting a tracker.
    int correction(span<const gr_complex> response)
    {
        const int samples = shift(response);
        return std::abs(samples) > std::max(d_shape.cyclic_prefix / 8, 1) ? samples : 0;
    }

private:
    void measure_profile(span<const gr_complex> response);

    numerology d_shape;
    std::vector<float> d_taper;   // [carrier]
    std::vector<float> d_profile; // [delay]
    inverse_fft d_inverse;
};

} // namespace gr::mimo::ofdm
