// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/block_tracker.h"
#include "estimation/hbkf/delay_basis.h"

namespace gr::mimo::hbkf {

//! A cheap tracker for frames with SNR to spare, on a delay profile that is flat over the prefix.
//!
//! That profile's modes are independent, so each needs only a Kalman filter for its value and its
//! slope in time, and no matrix is inverted. All bands and antenna pairs share the filters' gains.
class quick_tracker : public block_tracker
{
public:
    quick_tracker(span<const int> bins, int fft_size, int cyclic_prefix, int tx);

    void start(double noise_variance) override;
    void learn(const block_rows& group, const constellation& points, double elapsed) override;
    void learn_from_pilots(const block_rows& group, double elapsed) override;
    double noise_variance() const override { return d_noise; }
    double still_blocks(double tolerance) const override;

private:
    void predict(double elapsed);
    void correct(const block_rows& group);
    //! Fills the channel for a group of `count` blocks.
    void publish(std::size_t count);

    delay_basis d_basis;
    std::size_t d_carriers;
    bool d_empty = true;
    double d_noise = 0;
    double d_pace = 0; //!< the mean square of the slope per block, over the channel's power
    matrix d_values;   // [mode, column]
    matrix d_slopes;
    // The covariance of each mode's two errors.
    real_vector d_value_error;
    real_vector d_shared_error;
    real_vector d_slope_error;
    planar d_fit;
};

} // namespace gr::mimo::hbkf
