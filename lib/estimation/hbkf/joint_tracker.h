// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/decisions.h"

#include <gnuradio/mimo/hbkf/tracker.h>

namespace gr::mimo::hbkf {

//! The work of data_aided_tracker, on rows along the tracker's carriers. It checks no shapes.
class joint_tracker
{
public:
    joint_tracker(const tracker_config& config, int tx);

    const space_time_code& code() const { return d_code; }
    const tracker& channel() const { return d_tracker; }
    void reset() { d_tracker.reset(); }
    void reset(double noise_variance) { d_tracker.reset(noise_variance); }

    const estimate& update(const block_rows& group, const constellation& points, double elapsed);
    const estimate& update_from_pilots(const block_rows& group, double elapsed);
    //! Detects with the present estimate, which must exist.
    const decision_rows& detect(const block_rows& group, const constellation& points);

    void exchange(class archive& state);

    const channel_rows& rows() const { return d_channel; }
    const decision_rows& last_decisions() const { return d_found; }

private:
    void arrange(const estimate& from, channel_rows& to) const;
    void first_decisions(const block_rows& group, const constellation& points, double elapsed);
    void extrapolate(double elapsed);
    void observe(const block_rows& group, observation& seen);
    const estimate& absorb(const redetection& redetect);

    tracker d_tracker;
    space_time_code d_code;
    bool d_published;
    std::vector<int> d_bins; //!< of the carriers, unsigned
    channel_rows d_channel;
    channel_rows d_trial;
    estimate d_preview;
    decision_rows d_found;
    planar d_fit;
    observation d_seen;

    // The response's change per block, and how much of that has carried on into the next.
    planar d_trend;
    double d_carried = 0;
    double d_trend_energy = 0;
};

} // namespace gr::mimo::hbkf
