// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/loop.h"
#include "receiver/front_end.h"
#include "support/fft.h"
#include "waveform/ofdm/carrier_rows.h"
#include "waveform/ofdm/noise_meter.h"

namespace gr::mimo::ofdm {

//! The preamble's periods as one symbol with the noise of any other: y = H x + n on each bin of a
//! period's FFT, where x is `amplitude` times the preamble's spectrum.
struct folded_preamble {
    grid::symbol_info info;
    float amplitude;
    scratch<gr_complex> received; //!< [chain, bin]
};

//! Takes the samples of a frame to carriers, without DC, carrier offset or clock drift.
//!
//! Dead antennas are left out. OFDM symbols are numbered from zero after the preamble, and a
//! fractional number names a time between two of them.
class demodulator
{
public:
    explicit demodulator(const layout& frame_layout);

    //! The phase and the timing count from the symbol `origin`.
    void begin(const sync::burst& found, double origin);
    //! Makes `values` an empty grid of this frame.
    void describe(grid& values) const;

    const carrier_rows& carriers() const { return d_carriers; }
    int antennas() const { return static_cast<int>(d_front.chains.size()); }
    //! Per output value, as the preamble showed it.
    double noise_variance() const { return d_noise; }

    //! The middle of a symbol, and what the loops would now remove there.
    grid::symbol_info info(double symbol) const;
    //! The first sample that a symbol's FFT reads.
    std::int64_t first_sample(int symbol) const { return std::llround(window(symbol)); }

    //! Fills `values` with one space-time block, as [slot, chain] along the carriers.
    void demodulate_block(const sample_buffer& buffer, int block, planar& values);
    //! Makes those `values` the symbols of a grid from `row` on.
    void put_block(int block, const planar& values, grid& all, std::size_t row) const;
    //! The reverse.
    void get_block(const grid& all, std::size_t row, planar& values) const;
    //! Fills the symbols of a grid from `row` on, with those of the frame from `symbol` on.
    void demodulate(const sample_buffer& buffer, int symbol, grid& values, std::size_t row);
    folded_preamble fold(const sample_buffer& buffer);
    //! Makes that the first symbol of a grid, on the carriers that are bins of a period too.
    void put_preamble(const folded_preamble& preamble, grid& values) const;

    //! Measures and removes what phase and timing error is left in the symbol at column `first` of
    //! `values`. `agreement` holds the moments of its inner product with what was expected, over
    //! the noise.
    void follow(grid::symbol_info& symbol,
                const bin_moments& agreement,
                planar& values,
                std::size_t first = 0);
    //! Whether the phase moves faster than an oscillator's and a channel's should.
    bool is_restless() const { return d_front.phase.is_restless(); }
    //! Makes the present `gains` those that are removed from a symbol.
    void remove_gains(grid& values, std::size_t symbol) const;
    //! The state of the loops, so that the same symbols can be followed again.
    using loops = std::tuple<sync::drift_loop, sync::drift_loop, antenna_gains>;
    loops save() const { return {d_front.phase, d_front.timing, gains}; }
    void restore(const loops& saved) { std::tie(d_front.phase, d_front.timing, gains) = saved; }
    //! Moves the FFT window, so that every path appears `samples` earlier. The symbols that lie
    //! side by side in `values` follow.
    void move_window(int samples, planar& values);

    //! Turns a `response` [FFT bin, chain, tx] at `time` into the channel of the radio.
    channel_report report(scratch<gr_complex> response, double time) const;
    //! Fills in what the first `symbols` have shown. If the `meter` is empty, the SNR is the
    //! preamble's.
    void measure(int symbols, const noise_meter& meter, frame& result) const;

    antenna_gains gains = unit_gains; //!< of each chain, relative to the frame's start

private:
    //! Where the FFT of a symbol should begin, in fractional samples.
    double window(int symbol) const;
    void transform(const sample_buffer& buffer,
                   int symbol,
                   planar& values,
                   std::size_t signal,
                   std::size_t first);

    const layout& d_layout;
    std::vector<std::vector<gr_complex>> d_spectra; //!< of the preamble, [tx][bin]
    front_end d_front;
    std::int64_t d_start = 0;
    double d_origin = 0;
    int d_backoff = 0; //!< samples by which the window precedes the end of the prefix
    double d_noise = 1;
    double d_values_seen = 0;
    carrier_rows d_carriers;
    forward_fft d_forward;
    forward_fft d_period_forward;
};

//! The channel of a grid's open `symbol`, as [FFT bin, rx, tx] with zeros in the guard bands.
scratch<gr_complex> response_at(const beliefs& state, std::size_t symbol);

} // namespace gr::mimo::ofdm
