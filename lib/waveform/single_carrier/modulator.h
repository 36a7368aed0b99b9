// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/frame_modulator.h"
#include "waveform/single_carrier/pulse.h"

#include <gnuradio/mimo/carrier/symbols.h>

namespace gr::mimo::carrier {

//! Puts the preamble and a link's symbols on the air.
class modulator : public frame_modulator
{
public:
    modulator(std::shared_ptr<const pulse> link_pulse, std::shared_ptr<symbol_encoder> encoder);

    void begin(span<const std::uint8_t> payload, int sequence) override;
    bool append(antenna_samples& burst) override;

private:
    std::shared_ptr<const pulse> d_pulse;
    std::shared_ptr<symbol_encoder> d_encoder;
    antenna_samples d_preamble;
    //! Samples that later pulses may still add to. The next pulse begins at `d_next`.
    antenna_samples d_pending;
    std::size_t d_next = 0;
    std::vector<gr_complex> d_symbols; // [tx, time]
    std::vector<gr_complex> d_padded;
    std::vector<gr_complex> d_phase;
};

} // namespace gr::mimo::carrier
