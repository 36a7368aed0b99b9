// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/search_plan.h"
#include "support/planar.h"

//! \file
//! The fixed-complexity detector. A block shares one channel, so time runs along the vector lanes.
//! Each tree tries every point of its first stream, and decides the other streams one by one.

namespace gr::mimo {

struct layered_input {
    const planar* received;         //!< [rx]
    const planar* priors = nullptr; //!< LLRs [tx, bit], finite
    const planar* turns = nullptr;  //!< [tx]: unit phasors by which each stream has drifted
};

//! Posterior moments of x, the symbols times their turns, summed over time.
struct layered_moments {
    using table = std::array<std::array<gr_complex, max_antennas>, max_antennas>;

    //! Index 1 weights each term by its time from the middle of the block. It needs turns.
    std::array<table, 2> cross;  //!< y E[x]^H, [rx][tx]
    std::array<table, 2> energy; //!< E[x x^H]
    double log_sum;              //!< of exp(-metric) over the candidates
};

//! Extrinsic max-log LLRs [tx, bit], from all tx trees of `plan`. Exact for up to 2 streams.
void layered_llrs(const search_plan& plan, const layered_input& input, planar& llrs);

//! The most candidates that expect_layered() weighs.
constexpr int most_candidates = 64;

//! Moments over the candidates of the first tree. `means` [tx] gets E[s].
void expect_layered(const search_plan& plan,
                    const layered_input& input,
                    layered_moments& moments,
                    planar& means);

} // namespace gr::mimo
