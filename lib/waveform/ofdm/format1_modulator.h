// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"
#include "waveform/frame_modulator.h"
#include "waveform/ofdm/layout.h"

namespace gr::mimo::ofdm {

//! Sends format 1, one space-time block at a time.
class format1_modulator : public frame_modulator
{
public:
    explicit format1_modulator(layout frame_layout);

    void set_mode(const frame_mode& mode) override;
    std::optional<frame_mode> mode() const override { return d_mode; }
    void begin(span<const std::uint8_t> payload, int sequence) override;
    bool append(antenna_samples& burst) override;

private:
    //! `points` are in the order of their bits.
    void map_block(span<const gr_complex> points, int bits);
    void append_symbol(int slot, int antenna, std::vector<gr_complex>& samples);

    layout d_layout;
    frame_mode d_mode;
    int d_symbol_bits = 0;
    std::vector<gr_complex> d_points;
    std::vector<gr_complex> d_header_points;
    antenna_samples d_preamble;
    std::vector<std::uint8_t> d_bits; //!< of the header, then of the payload
    std::size_t d_used = 0;
    int d_next = 0; //!< block
    int d_end = 0;
    std::vector<gr_complex> d_symbols; // [symbol, carrier]
    inverse_fft d_inverse;
};

} // namespace gr::mimo::ofdm
