// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/burst_search.h"

#include <gnuradio/mimo/link/frame.h>

namespace gr::mimo {

//! What a burst's samples showed, apart from what its decoder reports.
struct burst_signs {
    double repeated_snr_db = 0; //!< from the preamble's periods, which hide distortion
    sync::preamble_signs preamble;
    double occupancy = 1; //!< the share of the sampled band that the signal fills
    bool paused = false;
};

//! The likely cause of a frame's loss. Signs that leave no doubt come first. The others are judged
//! by whether the channel and SNR that the frame reports would have carried its mode.
loss_cause diagnose(const frame& result, const burst_signs& signs);

//! The error vector magnitude that the frame's channel and SNR leave at the least, in dB.
double least_error_db(const frame& result, const burst_signs& signs);

} // namespace gr::mimo
