// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/cell_fit.h"

namespace gr::mimo {

//! Finds the gains of the antennas in one block after another, without the code.
//!
//! With the right gains, the detector's symbols explain a block down to the noise. Decisions and
//! least squares climb to that from small changes. If they do not get there the gain has stepped,
//! and it tries a grid of steps: on all antennas together, and on each alone.
class gain_search
{
public:
    struct result {
        antenna_gains gains; //!< in the block's last symbol, relative to those that were expected
        bool fits;           //!< otherwise the block is spoilt, and the gains are a guess
    };

    //! Starts a frame. So many `quarter_turns` are added to the first step that it finds.
    void begin(int quarter_turns);
    //! Takes a `block` with its channel, and leaves it without the gains and with its symbols
    //! decided. Those have so many `levels` on each axis.
    result find(beliefs& block, symbol_detector& detector, int levels);

    //! How many it has found in this frame.
    int steps() const { return d_steps; }

private:
    //! Gains [symbol][chain], and the misfit of a cell with them.
    struct guess {
        scratch<antenna_gains> gains;
        float misfit = std::numeric_limits<float>::max();
    };

    //! Decides the symbols with these gains, and notes the misfit. Returns the gains that fit
    //! those.
    guess decide(guess& tried);
    guess climb(guess from);
    //! The best of the steps of the chains from `first` to `end` - 1, on a grid of phases.
    guess scan(const antenna_gains& sizes, int first, int end, int phases);
    guess find_step(int levels);
    bool is_good(const guess& tried) const;

    beliefs* d_block = nullptr;
    symbol_detector* d_detector = nullptr;
    planar d_received; //!< the block's, as it came
    symbol_fit d_fit;
    planar d_errors;
    float d_usual = 1; //!< misfit
    int d_quarter_turns = 0;
    int d_steps = 0;
    int d_searches = 0;
};

} // namespace gr::mimo
