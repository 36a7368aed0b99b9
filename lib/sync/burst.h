// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>

#include <bitset>
#include <cstdint>

namespace gr::mimo::sync {

//! Distortion that is not noise limits any real antenna to about this SNR.
constexpr double highest_useful_snr = 1e4;

//! A frame's SNR as receivers report it.
inline double snr_in_db(double signal, double noise)
{
    return 10 * std::log10(std::clamp(signal / (noise + 1e-300), 1e-4, 1e10));
}

//! What a preamble shows of one receive chain.
struct chain_level {
    gr_complex dc;
    double signal = 0; //!< mean power; zero for a dead antenna
    double noise = 0;  //!< power per sample
};

//! A preamble that has been found.
struct burst {
    std::int64_t start = 0;  //!< its first sample, by the earliest strong path
    double cfo = 0;          //!< cycles per sample, in the samples as they are
    double cfo_variance = 0; //!< of that estimate
    double strength = 0;     //!< of its repetition
    bool certain = false;    //!< noise and interference all but never look like this
    bool mirrored = false;   //!< the samples are the conjugates of what they should be
    //! The decoder is to seek each antenna's gain in each symbol, as attempt::steadied says.
    bool unsteady = false;
    int quarter_turns = 0; //!< that it adds to the first step of the gain that it finds
    std::bitset<max_antennas>
        dead; //!< the antennas that hear none of it, while another hears it well
    //! [chain, antenna]: makes interference from some direction white. Empty if there is none.
    scratch<gr_complex> whitening;
    double interference = 0;     //!< its power, over the noise
    scratch<chain_level> chains; //!< after the whitening

    //! That of an antenna's own samples, as far as it is known.
    gr_complex dc(int antenna) const
    {
        return whitening.empty() ? chains[antenna].dc : gr_complex{};
    }

    //! Of the power on the antennas, with the interference.
    double noise_share() const
    {
        return 1 / (1 + std::pow(10, snr_db() / 10) / (1 + interference));
    }

    double snr_db() const
    {
        chain_level sum;
        for (const chain_level& level : chains) {
            sum.signal += level.signal;
            sum.noise += level.noise;
        }
        return snr_in_db(sum.signal, sum.noise);
    }
};

} // namespace gr::mimo::sync
