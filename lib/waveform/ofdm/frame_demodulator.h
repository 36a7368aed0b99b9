// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/demodulator.h"
#include "waveform/ofdm/noise_meter.h"

namespace gr::mimo::ofdm {

//! The preamble's periods as one symbol with the noise of any other: y = H x + n on each bin of a
//! period's FFT, where x is `amplitude` times the preamble's spectrum.
struct folded_preamble {
    grid::symbol_info info;
    float amplitude;
    scratch<gr_complex> received; //!< [chain, bin]
};

//! The demodulator of our own formats, which knows their preamble and their space-time blocks.
class frame_demodulator : public demodulator
{
public:
    explicit frame_demodulator(const layout& frame_layout);

    //! Fills `values` with one space-time block, as [slot, chain] along the carriers.
    void demodulate_block(const sample_buffer& buffer, int block, planar& values);
    //! Makes those `values` the symbols of a grid from `row` on.
    void put_block(int block, const planar& values, grid& all, std::size_t row) const;
    //! The reverse.
    void get_block(const grid& all, std::size_t row, planar& values) const;
    folded_preamble fold(const sample_buffer& buffer);
    //! Makes that the first symbol of a grid, on the carriers that are bins of a period too.
    void put_preamble(const folded_preamble& preamble, grid& values) const;
    //! Fills in what the first `symbols` have shown. If the `meter` is empty, the SNR is the
    //! preamble's.
    void measure(int symbols, const noise_meter& meter, frame& result) const;

private:
    const layout& d_layout;
    std::vector<std::vector<gr_complex>> d_spectra; //!< of the preamble, [tx][bin]
    forward_fft d_period_forward;
};

} // namespace gr::mimo::ofdm
