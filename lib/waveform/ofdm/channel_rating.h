// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/capacity.h"
#include "loop/loop.h"

#include <gnuradio/mimo/link/frame.h>

namespace gr::mimo::ofdm {

//! A channel [rx, tx] on a few carriers that are spread over the band.
using sampled_channel = std::array<small_matrix, stream_capacity::sampled_carriers>;

//! That of a grid's open `symbol`.
sampled_channel sample_channel(const beliefs& state, std::size_t symbol);

//! What a frame has met.
struct conditions {
    sampled_channel channel;              //!< from the antennas
    std::optional<sampled_channel> beams; //!< from the streams, if it was precoded
    disturbance level;
    std::optional<double> doppler; //!< cycles per sample
    int symbol_length;
    bool failed; //!< for whatever reason, so that the advice must be a slower mode
};

//! Rates them for the frame of this `header`. The advice on a precoded frame holds for beams that
//! are as good as its own.
channel_quality rate_channel(const conditions& met, const frame_header& header);

} // namespace gr::mimo::ofdm
