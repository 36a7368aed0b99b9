// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"
#include "waveform/frame_modulator.h"
#include "waveform/ofdm/segment_plan.h"
#include "waveform/ofdm/space_time_field.h"

namespace gr::mimo::ofdm {

//! Sends formats 2 and 3. Its symbols are what the receiver's parts expect of bits that are
//! certain.
class ldpc_frame_modulator : public frame_modulator
{
public:
    explicit ldpc_frame_modulator(layout frame_layout);

    void set_mode(const frame_mode& mode) override;
    std::optional<frame_mode> mode() const override { return d_mode; }
    void set_precoder(const precoder::sptr& weights) override { d_precoder = weights; }
    void begin(span<const std::uint8_t> payload, int sequence) override;
    bool append(antenna_samples& burst) override;

private:
    void append_header(antenna_samples& burst);
    //! With `beams`, the grid holds streams, which pass the precoder.
    void append_grid(antenna_samples& burst, bool beams);

    layout d_layout;
    frame_mode d_mode;
    precoder::sptr d_precoder;
    float d_beam_gain = 1; //!< gives it the power of all antennas
    antenna_samples d_preamble;
    frame_header d_header;
    scratch<std::uint8_t> d_bytes;
    int d_next = 0; //!< segment
    beliefs d_state;
    inverse_fft d_inverse;
};

} // namespace gr::mimo::ofdm
