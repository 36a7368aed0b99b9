// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/decisions.h"

#include <gnuradio/mimo/hbkf/tracker.h>

namespace gr::mimo::hbkf {

//! Tracks a channel from groups of space-time blocks, and detects them. It checks no shapes.
class block_tracker
{
public:
    explicit block_tracker(int tx) : d_code(tx) {}
    virtual ~block_tracker() = default;

    //! Forgets the channel. `noise_variance` is a first measure of the next one's.
    virtual void start(double noise_variance) = 0;
    //! `elapsed` counts the blocks from the middle of the last group to that of this one.
    virtual void learn(const block_rows& group, const constellation& points, double elapsed) = 0;
    virtual void learn_from_pilots(const block_rows& group, double elapsed) = 0;
    virtual double noise_variance() const = 0;
    //! How many blocks a group may have, if the channel's squared change is to stay in `tolerance`.
    virtual double still_blocks(double tolerance) const = 0;

    //! Detects with the present estimate, which must exist.
    const decision_rows& detect(const block_rows& group, const constellation& points)
    {
        decide(d_code, group, d_channel, points, d_hard, d_found);
        return d_found;
    }

    const space_time_code& code() const { return d_code; }
    const channel_rows& rows() const { return d_channel; }
    const decision_rows& last_decisions() const { return d_found; }

protected:
    space_time_code d_code;
    bool d_hard = false;
    channel_rows d_channel;
    decision_rows d_found;
};

} // namespace gr::mimo::hbkf
