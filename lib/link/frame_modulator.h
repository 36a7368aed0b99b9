// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/waveform.h>

namespace gr::mimo {

//! The part of a transmitter that differs from link to link.
class frame_modulator
{
public:
    virtual ~frame_modulator() = default;
    //! Appends one frame, preamble first, with unit power on each antenna.
    virtual void
    modulate(span<const std::uint8_t> payload, int sequence, antenna_samples& burst) = 0;
};

} // namespace gr::mimo
