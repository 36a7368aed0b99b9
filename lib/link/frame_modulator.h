// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/waveform.h>

namespace gr::mimo {

//! The part of a transmitter that differs from link to link.
class frame_modulator
{
public:
    virtual ~frame_modulator() = default;
    //! Throws std::invalid_argument for a payload that it cannot send.
    virtual void begin(span<const std::uint8_t> payload, int sequence) = 0;
    //! Appends the next piece of the frame, with unit power on each antenna. False with the last.
    virtual bool append(antenna_samples& burst) = 0;
};

} // namespace gr::mimo
