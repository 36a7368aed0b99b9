// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/gain_search.h"

#include <gnuradio/mimo/coding/constellation.h>

namespace gr::mimo::carrier {

//! The model of what radios do, on a single carrier: a complex gain for each antenna and each short
//! run of symbols, and a noise that is either as usual or so loud that a symbol is better left out.
class gain_track
{
public:
    void begin(int rx, int tx, int quarter_turns);

    //! Learns from `received` [rx, time], the symbols from `first` on as they came. They were sent
    //! from `points` through about this `channel` [rx, tx].
    void learn(std::int64_t first,
               span<const gr_complex> received,
               span<const gr_complex> channel,
               double noise,
               const constellation& points);
    //! Removes the gains from such symbols, and makes those that are drowned exactly zero.
    void correct(std::int64_t first, span<gr_complex> received) const;

    antenna_gains latest() const { return d_symbols.empty() ? unit_gains : d_symbols.back().gains; }
    int steps() const { return d_search.steps(); }

private:
    struct entry {
        antenna_gains gains;
        bool drowned;
    };

    //! What the drift makes of `gains` in so many `symbols`.
    antenna_gains turned(antenna_gains gains, std::size_t symbols) const;
    //! Appends the symbols of a `run`, which started from these `gains`.
    void append(const beliefs& run, const antenna_gains& gains);

    int d_rx = 0;
    int d_tx = 0;
    float d_drift = 0; //!< radians per symbol
    //! The first symbol of the last learn(), and the drift there.
    std::pair<std::int64_t, float> d_read;
    gain_search d_search;
    std::vector<entry> d_symbols; //!< as far back as an estimator is shown them
    std::int64_t d_first = 0;
};

} // namespace gr::mimo::carrier
