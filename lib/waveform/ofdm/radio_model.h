// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/gain_search.h"
#include "estimation/noise_model.h"
#include "waveform/ofdm/demodulator.h"

namespace gr::mimo::ofdm {

//! What radios do to a grid: y[t, k] = G[t] H[t, k] s[t, k] + n[t, k], where G is a complex gain
//! for each antenna and n has the covariance R[t, k].
//!
//! To the loop it is the estimator and the detector. It learns G and R from the loop's symbols, so
//! that the link's own estimator and detector meet neither. As a rule G is one phase and one delay
//! for all antennas. In a burst that is `unsteady` each antenna has a gain of its own as well, and
//! the gain may slope within a symbol.
class radio_model : public estimator, public symbol_detector
{
public:
    //! The link's parts for the open symbols. A block of the detector has so many `slots`.
    struct parts {
        estimator* channel;
        symbol_detector* detector;
        std::size_t slots;
        int levels; //!< on an axis of the constellation
    };

    explicit radio_model(demodulator& source) : d_source(source) {}

    void begin(const sync::burst& found);
    bool is_unsteady() const { return d_unsteady; }
    //! Stops seeking gains, since the frame is lost.
    void give_up() { d_unsteady = false; }
    int gain_steps() const { return d_search.steps(); }

    //! Call it before new open symbols are demodulated.
    void open(const parts& link);
    //! Finds the gains of the open block from `symbol` on, without the code. Blocks come in their
    //! order, and have a channel. False if this one is spoilt.
    bool acquire(beliefs& state, std::size_t symbol);
    //! Fits G to all open symbols, from where it was before them.
    void follow(beliefs& state);
    //! Fits it to the next one, as far as its symbols are known.
    void follow_symbol(beliefs& state, std::size_t symbol);
    void forget_noise(grid& values) { d_noise.clear(values); }
    //! Learns R from symbols that are certain, after so many `preambles`. True unless it is white.
    bool learn_from_training(beliefs& state, std::size_t preambles);
    //! Hears the last word on the open symbols, which are certain if their codewords have `passed`.
    void conclude(beliefs& state, bool passed);

    std::optional<schedule> prepare(attempt kind, int trial, const schedule& usual) override
    {
        return d_link.channel->prepare(kind, trial, usual);
    }
    void estimate(beliefs& state) override;
    void detect(beliefs& state) override { d_noise.detect(state, *d_link.detector); }
    void expect(beliefs& state) override { d_link.detector->expect(state); }

private:
    //! Fits a straight line to the gain within a symbol, by its errors, and undoes it if it stands
    //! out.
    void remove_slope(beliefs& state, std::size_t symbol);
    void compare_all(const beliefs& state);

    demodulator& d_source;
    parts d_link{};
    bool d_unsteady = false;
    demodulator::loops d_loops; //!< before the open symbols
    std::size_t d_acquired = 0; //!< open symbols
    float d_least = 1;          //!< the power of their errors that is no sign of noise
    gain_search d_search;
    noise_model d_noise;
    symbol_fit d_fit{};
    planar d_errors;
};

} // namespace gr::mimo::ofdm
