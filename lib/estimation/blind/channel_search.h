// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/blind/block_estimator.h"
#include "estimation/blind/ica.h"

#include <optional>

namespace gr::mimo::blind {

//! For each stream, which column of a fit carries it, and by how many quarter turns it is off.
struct stream_label {
    int column = 0;
    int quarter_turns = 0;
};

using labelling = std::array<stream_label, max_antennas>;

//! Picks the best remaining pair of stream and column, again and again. `scores` is
//! [stream, column, turn], with `turns` 4 for QAM and 2 for BPSK.
labelling assign_streams(span<const float> scores, int tx, int turns);
void relabel(channel_fit& fit, const labelling& labels);
//! Orders and turns the columns of `fit` to lie nearest to those of `reference`.
void order_like(channel_fit& fit, const small_matrix& reference, int turns);

//! Looks for the most likely channel of one block, without the code.
//!
//! EM climbs to the nearest peak only. On an ill-conditioned channel there are many, and ICA, which
//! inverts the channel, starts near none of them. Most false peaks have the right covariance and
//! mix up two streams, so the search turns pairs of columns of its best fit and lets EM climb
//! again.
class channel_search
{
public:
    //! The most EM steps from each start of a search.
    static constexpr int thorough_steps = 40;

    channel_search(block_estimator& block, const constellation& points, int tx, bool marker);

    void begin(const unknowns& free, std::optional<double> noise);
    //! Each of these runs EM. Beyond `block_estimator::most_quick_steps`, its steps search wider.
    void climb(channel_fit fit, int steps);
    void try_channel(const small_matrix& channel, int steps);
    void try_ica(int steps);
    void try_detours(int count);

    const channel_fit& best() const { return d_best; }
    //! The best of the last detours, which may be less likely than best() and yet nearer the truth.
    const channel_fit& latest() const { return d_latest; }
    //! The variance of the worst stream after linear estimation: near one if it is all but lost.
    double weakness() const;

private:
    channel_fit detour();

    block_estimator& d_block;
    int d_tx;
    bool d_marker;
    int d_turns;
    unknowns d_free;
    std::optional<double> d_noise;
    std::optional<ica> d_ica;
    splitmix64 d_random{0};
    channel_fit d_best;
    channel_fit d_latest;
};

} // namespace gr::mimo::blind
