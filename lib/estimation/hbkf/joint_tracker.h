// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/block_tracker.h"

namespace gr::mimo::hbkf {

//! The work of data_aided_tracker, on rows along the tracker's carriers.
class joint_tracker : public block_tracker
{
public:
    joint_tracker(const tracker_config& config, int tx);

    const tracker& channel() const { return d_tracker; }
    void reset() { d_tracker.reset(); }

    void start(double noise_variance) override;
    void learn(const block_rows& group, const constellation& points, double elapsed) override
    {
        update(group, points, elapsed);
    }
    void learn_from_pilots(const block_rows& group, double elapsed) override
    {
        update_from_pilots(group, elapsed);
    }
    double noise_variance() const override { return d_tracker.current().noise_variance; }
    double still_blocks(double tolerance) const override
    {
        return tolerance / (2 * (1 - d_tracker.current().rho) + 1e-12);
    }

    const estimate& update(const block_rows& group, const constellation& points, double elapsed);
    const estimate& update_from_pilots(const block_rows& group, double elapsed);

    void exchange(class archive& state);

private:
    void arrange(const estimate& from, channel_rows& to) const;
    void first_decisions(const block_rows& group, const constellation& points, double elapsed);
    void extrapolate(double elapsed);
    void observe(const block_rows& group, observation& seen);
    const estimate& absorb(const redetection& redetect);

    tracker d_tracker;
    bool d_published;
    std::vector<int> d_bins; //!< of the carriers, unsigned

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
