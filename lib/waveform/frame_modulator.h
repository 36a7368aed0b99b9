// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/precoder.h>
#include <gnuradio/mimo/link/waveform.h>

#include <stdexcept>

namespace gr::mimo {

//! The part of a transmitter that differs from link to link.
class frame_modulator
{
public:
    virtual ~frame_modulator() = default;
    //! The mode of the frames that begin from now on. A link that has no such mode throws
    //! std::invalid_argument, and keeps its own.
    virtual void set_mode(const frame_mode& /*mode*/)
    {
        throw std::invalid_argument("only an OFDM link changes its mode from frame to frame");
    }
    //! Unset if the link has none.
    virtual std::optional<frame_mode> mode() const { return std::nullopt; }
    //! The precoder of the frames that begin from now on, or null. It has been checked, and has the
    //! mode's streams.
    virtual void set_precoder(const precoder::sptr& /*weights*/) {}
    //! Throws std::invalid_argument for a payload that it cannot send.
    virtual void begin(span<const std::uint8_t> payload, int sequence) = 0;
    //! Appends the next piece of the frame, with unit power on each antenna. False with the last.
    virtual bool append(antenna_samples& burst) = 0;
};

} // namespace gr::mimo
