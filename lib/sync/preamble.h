// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <array>
#include <vector>

namespace gr::mimo::sync {

//! The start of every burst: each antenna sends its own noise-like period, five times.
//!
//! The repeats carry the signs of the Barker code. Their products from one period to the next sum
//! to zero, so DC and tones, which repeat too, cancel in the detector.
struct preamble {
    static constexpr int repeats = 5;
    using sign_list = std::array<float, repeats>;
    static constexpr sign_list signs{1, 1, 1, -1, 1};

    int tx;
    int period;       //!< a power of two, 32 or more
    int highest_bin;  //!< of a period's FFT; those up to it are filled, on both sides of DC
    int delay_spread; //!< the most that the link tolerates, up to half a period
    double band_edge; //!< of the link's signal, in cycles per sample

    bool spectral_lines = false; //!< the link's pilots are so frequent that they look like tones

    int length() const { return repeats * period; }
    //! The samples of a period, from `delay_spread` on, that no other period reaches.
    int clean_samples() const { return period - period / 16 - delay_spread; }
    //! [FFT bin], of magnitude one where filled.
    std::vector<gr_complex> spectrum(int antenna) const;
    //! [tx][time], of unit power.
    std::vector<std::vector<gr_complex>> samples() const;
};

} // namespace gr::mimo::sync
