// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/scattering.h"

#include <gnuradio/mimo/channel/emulator.h>

namespace gr::mimo::channel {

//! What a receiver's hardware does to its samples: IQ imbalance, DC, gain, clipping, bad values.
class receive_chains
{
public:
    receive_chains(const impairments& faults, int rx, std::uint64_t seed);

    bool ideal() const { return d_ideal; }
    //! `level` is the RMS of the signal, to which DC and clipping refer.
    gr_complex apply(int antenna, gr_complex value, float level);

private:
    struct chain {
        gr_complex dc;
        float gain;
    };

    bool d_ideal;
    gr_complex d_direct;
    gr_complex d_image;
    float d_limit;
    double d_bad_share;
    std::vector<chain> d_chains;
    splitmix64 d_random;
};

} // namespace gr::mimo::channel
