// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/blind/blind_config.h>
#include <gnuradio/mimo/carrier/carrier_waveform.h>

namespace gr::mimo::blind {

//! Spatial multiplexing with the blind receiver. docs/frame-format.md defines the frame.
class MIMO_API blind_waveform : public carrier::carrier_waveform
{
public:
    explicit blind_waveform(const blind_config& config);

    std::shared_ptr<carrier::symbol_encoder> make_symbol_encoder() const override;
    std::shared_ptr<carrier::symbol_decoder> make_symbol_decoder() const override;

private:
    std::int64_t frame_length(int payload_bytes) const override;

    blind_config d_config;
};

} // namespace gr::mimo::blind
