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

    void modulate(span<const std::uint8_t> payload, int sequence, antenna_samples& burst) override;

private:
    //! Appends codewords `first` to `last` - 1, whose data symbols carry `bits`.
    void append(int first,
                int last,
                span<const std::uint8_t> bits,
                const constellation& points,
                antenna_samples& burst);
    void append_symbol(int slot, int antenna, std::vector<gr_complex>& samples);

    layout d_layout;
    constellation d_points;
    antenna_samples d_preamble;
    std::vector<gr_complex> d_codeword; // [carrier, slot, tx]
    gr::fft::fft_complex_rev d_inverse;
};

} // namespace gr::mimo::ofdm
