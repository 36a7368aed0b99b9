// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame_modulator.h"
#include "ofdm/layout.h"

#include <gnuradio/fft/fft.h>

namespace gr::mimo::ofdm {

class modulator : public frame_modulator
{
public:
    explicit modulator(layout frame_layout);

    void begin(span<const std::uint8_t> payload, int sequence) override;
    bool append(antenna_samples& burst) override;

private:
    void append_codeword(const constellation& points, antenna_samples& burst);
    void append_symbol(int slot, int antenna, std::vector<gr_complex>& samples);

    layout d_layout;
    constellation d_points;
    constellation d_header_points = constellation::with_bits(layout::header_symbol_bits);
    antenna_samples d_preamble;
    std::vector<std::uint8_t> d_bits; //!< of the header, then of the payload
    std::size_t d_used = 0;
    int d_next = 0; //!< codeword
    int d_end = 0;
    std::vector<gr_complex> d_codeword; // [carrier, slot, tx]
    gr::fft::fft_complex_rev d_inverse;
};

} // namespace gr::mimo::ofdm
