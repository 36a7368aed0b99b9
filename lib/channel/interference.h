// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/scattering.h"

#include <gnuradio/mimo/channel/emulator.h>

namespace gr::mimo::channel {

//! The samples of an interferer, for a signal of unit power.
class interference
{
public:
    interference(const interferer& settings, int rx, std::uint64_t seed);

    //! The next sample, before its direction.
    gr_complex next();
    gr_complex direction(int antenna) const { return d_direction[antenna]; }

private:
    gr_complex draw_noise();

    interferer d_settings;
    splitmix64 d_random;
    gaussian_source d_source;
    std::vector<gr_complex> d_direction; //!< with the power
    std::vector<float> d_taps;
    std::vector<gr_complex> d_history; //!< twice in a row
    std::size_t d_oldest = 0;
    std::int64_t d_sample = 0;
    std::int64_t d_burst_start = 0;
};

} // namespace gr::mimo::channel
