// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/frame_decoder.h"
#include "waveform/ofdm/demodulator.h"

namespace gr::mimo::ofdm {

//! What the decoders of all OFDM formats have in common.
class format_decoder : public frame_decoder
{
public:
    explicit format_decoder(const layout& frame_layout) : d_layout(frame_layout) {}

    sync::preamble preamble() const final { return d_layout.preamble(); }
    std::int64_t header_span() const final { return d_layout.header_span(); }
    scratch<conditioning::carrier_point>
    trace_carrier(const sample_buffer& buffer, const sync::burst& found, std::int64_t end) final
    {
        return trace_prefixes(d_layout, buffer, found, end);
    }

protected:
    const layout& d_layout;
};

} // namespace gr::mimo::ofdm
