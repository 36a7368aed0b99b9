// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/loop.h"
#include "receiver/front_end.h"
#include "support/fft.h"
#include "waveform/ofdm/carrier_rows.h"
#include "waveform/ofdm/numerology.h"

#include <gnuradio/mimo/link/frame.h>

namespace gr::mimo::ofdm {

//! Takes the samples of a frame to carriers, without DC, carrier offset or clock drift.
//!
//! Dead antennas are left out. OFDM symbols are numbered from the start of their field, and a
//! fractional number names a time between two of them.
class demodulator
{
public:
    //! Symbols that follow each other.
    struct field {
        std::int64_t lead; //!< samples from the start of the frame
        int prefix;
        int late = 0; //!< the FFT reads so many samples later, and the paths keep their delays
    };

    explicit demodulator(numerology shape);

    //! Starts a frame from `tx` antennas at this field. The phase and the timing count from its
    //! symbol `origin`.
    void begin(const sync::burst& found, int tx, const field& first, double origin);
    void seek(const field& next) { d_field = next; }
    //! Makes `values` an empty grid of this frame.
    void describe(grid& values) const;

    const carrier_rows& carriers() const { return d_carriers; }
    int antennas() const { return static_cast<int>(d_front.chains.size()); }
    //! Per output value, as the preamble showed it.
    double noise_variance() const { return d_noise; }

    //! The middle of a symbol, and what the loops would now remove there.
    grid::symbol_info info(double symbol) const;
    //! The first sample that a symbol's FFT reads.
    std::int64_t first_sample(int symbol) const
    {
        return std::llround(window(symbol)) + d_field.late;
    }

    //! Fills the symbols of a grid from `row` on, with those of the frame from `symbol` on.
    void demodulate(const sample_buffer& buffer, int symbol, grid& values, std::size_t row);
    //! The same for that one row.
    void demodulate_one(const sample_buffer& buffer, int symbol, grid& values, std::size_t row);

    //! Measures and removes what phase and timing error is left in the symbol at column `first` of
    //! `values`. `agreement` holds the moments of its inner product with what was expected, over
    //! the noise.
    void follow(grid::symbol_info& symbol,
                const bin_moments& agreement,
                planar& values,
                std::size_t first = 0);
    //! Adds to the rates of the loops, in cycles and in samples per sample.
    void add_rates(double phase, double timing)
    {
        d_front.phase.add_rate(phase);
        d_front.timing.add_rate(timing);
    }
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
    //! The same for an earlier symbol, by what was removed from that.
    channel_report report(scratch<gr_complex> response, const grid::symbol_info& symbol) const;
    //! Fills in what the frame has shown up to the end of so many `symbols`. Without the `noises`
    //! of the chains in the grid, the SNR is the preamble's.
    void measure(int symbols, span<const double> noises, frame& result) const;

    antenna_gains gains = unit_gains; //!< of each chain, relative to the frame's start

protected:
    void transform(const sample_buffer& buffer,
                   int symbol,
                   planar& values,
                   std::size_t signal,
                   std::size_t first);

    front_end d_front;
    std::int64_t d_start = 0;
    int d_backoff = 0; //!< samples by which the window precedes the end of the prefix

private:
    //! Where the FFT of a symbol should begin, in fractional samples.
    double window(int symbol) const;
    //! Where a symbol begins by the transmitter's clock.
    double nominal(double symbol) const;

    numerology d_shape;
    field d_field{};
    double d_origin = 0;
    double d_noise = 1;
    double d_values_seen = 0;
    carrier_rows d_carriers;
    forward_fft d_forward;
};

//! The channel of a grid's open `symbol`, as [FFT bin, rx, tx] with zeros in the guard bands.
scratch<gr_complex> response_at(const beliefs& state, std::size_t symbol);

} // namespace gr::mimo::ofdm
