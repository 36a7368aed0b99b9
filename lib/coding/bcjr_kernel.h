// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"
#include "support/scratch.h"

namespace gr::mimo {

//! Stretches of a trellis, one to a lane. Each array is [step, value, lane].
struct bcjr_workspace {
    static constexpr std::size_t lanes = widest_vector;
    static constexpr int states = 16;

    std::size_t warm_up = 0;
    std::size_t steps = 0;   //!< that each lane decides
    scratch<float> llrs;     //!< 2 values, for warm_up + steps + warm_up
    scratch<float> forwards; //!< a value for each state
    scratch<float> results;  //!< posteriors of the two coded bits and of the input
};

void run_bcjr(bcjr_workspace& work, bool exact);

} // namespace gr::mimo
