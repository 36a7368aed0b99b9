// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/layout.h"
#include "support/fft.h"

namespace gr::mimo::ofdm {

//! Chooses the FFT window that keeps a channel's paths inside the cyclic prefix.
class window_placer
{
public:
    explicit window_placer(const layout& frame_layout);

    //! Samples by which the window should move later, given a possibly noisy channel
    //! [FFT bin, pair] seen through the present one. Paths that leave room end up in the middle.
    int shift(span<const gr_complex> response);

private:
    void measure_profile(span<const gr_complex> response);

    const layout& d_layout;
    std::vector<float> d_taper;   // [carrier]
    std::vector<float> d_profile; // [delay]
    inverse_fft d_inverse;
};

} // namespace gr::mimo::ofdm
