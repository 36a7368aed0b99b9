// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/decisions.h"

#include <gnuradio/mimo/hbkf/tracker.h>

namespace gr::mimo::hbkf {

//! The work of data_aided_tracker, on rows along the tracker's carriers: it tracks a channel from
//! groups of space-time blocks, and detects them. It checks no shapes.
class joint_tracker
{
public:
    joint_tracker(const tracker_config& config, int tx);

    const tracker& channel() const { return d_tracker; }
    const space_time_code& code() const { return d_code; }
    const channel_rows& rows() const { return d_channel; }
    const decision_rows& last_decisions() const { return d_found; }

    void reset() { d_tracker.reset(); }
    //! Forgets the channel. `noise_variance` is a first measure of the next one's.
    void start(double noise_variance);
    double noise_variance() const { return d_tracker.current().noise_variance; }
    //! How many blocks a group may have, if the channel's squared change is to stay in `tolerance`.
    double still_blocks(double tolerance) const
    {
        return tolerance / (2 * (1 - d_tracker.current().rho) + 1e-12);
    }

    //! Detects with the present estimate, which must exist.
    const decision_rows& detect(const block_rows& group, const constellation& points)
    {
        decide(d_code, group, d_channel, points, d_published, d_found);
        return d_found;
    }
    //! `elapsed` counts the blocks from the middle of the last group to that of this one.
    const estimate& update(const block_rows& group, const constellation& points, double elapsed);
    const estimate& update_from_pilots(const block_rows& group, double elapsed);

    void exchange(class archive& state);

private:
    void arrange(const estimate& from, channel_rows& to) const;
    void first_decisions(const block_rows& group, const constellation& points, double elapsed);
    void extrapolate(double elapsed);
    void observe(const block_rows& group, observation& seen);
    const estimate& absorb(const redetection& redetect);

    space_time_code d_code;
    tracker d_tracker;
    bool d_published;
    std::vector<int> d_bins; //!< of the carriers, unsigned

    channel_rows d_channel;
    decision_rows d_found;
    channel_rows d_trial;
    estimate d_preview;

    planar d_fit;
    observation d_seen;

    // The response's change per block, and how much of that has carried on into the next.
    planar d_trend;
    double d_carried = 0;
    double d_trend_energy = 0;
};

} // namespace gr::mimo::hbkf
