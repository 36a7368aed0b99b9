// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/capacity.h"
#include "loop/loop.h"

#include <gnuradio/mimo/link/frame.h>

namespace gr::mimo::ofdm {

//! Rates the channel of a grid's open `symbol`, for the frame of this `header`. If that has
//! `failed`, for whatever reason, the advice is a slower mode than its own.
channel_quality rate_channel(const beliefs& state,
                             std::size_t symbol,
                             const disturbance& level,
                             const frame_header& header,
                             bool failed);

} // namespace gr::mimo::ofdm
