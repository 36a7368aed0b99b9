// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/grid.h"
#include "support/sample_buffer.h"
#include "support/small_matrix.h"
#include "sync/drift_loop.h"

#include <gnuradio/mimo/link/waveform.h>

namespace gr::mimo {

//! What both demodulators do to the antennas of a burst: they whiten interference, remove DC, the
//! carrier offset and any mirroring, scale each chain, and undo all that when they report a
//! channel.
class front_end
{
public:
    struct chain {
        int antenna;
        gr_complex dc;
        float gain = 0;
        double signal = 0; //!< for the demodulator's sums of power, before the gain
        double noise = 0;
    };

    explicit front_end(const burst_config& config) : d_config(config) {}

    //! For a waveform whose bursts differ in that.
    void set_transmitters(int tx) { d_config.tx = tx; }
    int transmitters() const { return d_config.tx; }

    //! Scales each chain to unit power. A dead one is left out, or with `keep_dead` is silent.
    void begin(const sync::burst& found, bool keep_dead);
    //! Scales the chains to equal noise and to a channel of unit mean power, given their `levels`
    //! at a gain of one. Returns that noise.
    double balance(span<const sync::chain_level> levels);

    //! Prepares mix() for `count` samples from `first`.
    void tune(std::int64_t first, std::size_t count);
    //! Those samples of a chain, without DC and carrier. The caller applies the gain.
    void mix(const sample_buffer& buffer, std::size_t index, span<gr_complex> mixed) const;

    //! Turns a `response` [FFT bin, chain, tx] into the channel of the radio at `time`. The
    //! demodulator has removed `delay` samples. One bin gives the shape [rx, tx].
    void report(span<const gr_complex> response,
                double time,
                double delay,
                channel_report& result) const;
    //! Fills in the antennas and the mixing of an empty grid.
    void describe(grid& values) const;

    scratch<chain> chains;
    sync::drift_loop phase;  //!< in cycles
    sync::drift_loop timing; //!< in samples

private:
    //! [chain, antenna], for the samples as they should be.
    small_matrix whitening() const;

    burst_config d_config;
    sync::burst d_burst;
    std::int64_t d_first = 0;
    scratch<gr_complex> d_phasors;
};

} // namespace gr::mimo
