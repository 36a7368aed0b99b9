// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/dictionary.h"

#include <optional>

namespace gr::mimo::hbkf {

//! A measurement, reduced to the subspace of the carriers that it observed.
struct projection {
    std::shared_ptr<const subspace> space;
    matrix values;  // [rank, pair]
    double outside; //!< energy that no taps explain
    double level;   //!< noise per value, relative to that of weight 1
};

//! Learns the delay profile and the noise variance from the running covariance of measurements.
//!
//! It maximises the evidence of sparse Bayesian learning over all remembered blocks at once.
//! Measurements of different sets of carriers keep a covariance each.
class profile_learner
{
public:
    profile_learner(std::shared_ptr<const dictionary> atoms,
                    std::optional<double> noise_variance,
                    int trusted);

    bool empty() const { return d_records.empty(); }
    const real_vector& profile() const { return d_profile; }
    double noise_variance() const { return d_noise; }
    //! How many it remembers, the older ones weighted down.
    double blocks() const { return d_blocks; }
    //! Taps after the first `count` need far stronger evidence than the others.
    void trust(int count)
    {
        d_doubt.setConstant(2);
        d_doubt.head(count) = 1;
    }

    //! `seen` must have a carrier of positive weight.
    projection project(const measurement& seen) const;
    //! True if some tap holds far more energy than the profile allows: the taps have moved.
    //! True also if most hold far less: the noise that was learned has gone.
    bool contradicts(const projection& seen) const;
    void learn(const projection& seen);
    //! The log-likelihood of `seen` under the profile.
    double evidence(const projection& seen) const;
    void forget();
    void exchange(class archive& state);

private:
    //! Sums over the blocks that observed one set of carriers, the older ones weighted down.
    struct record {
        std::shared_ptr<const subspace> space;
        matrix scatter; // [rank, rank]
        double outside = 0;
        double level = 0;
        double count = 0; //!< of antenna pairs times blocks
    };

    //! A filter for each tap, and the power that it gives when the profile holds.
    struct tap_filters {
        std::shared_ptr<const subspace> space;
        matrix rows;       // [tap, rank]
        real_vector power; //!< with this much `noise` on each value
        real_vector noise_gain;
        double noise = 0;
    };

    //! `inverse` is that of the covariance with this much `noise`.
    static tap_filters
    describe(const std::shared_ptr<const subspace>& space, const matrix& inverse, double noise);
    //! The covariance of a measurement's values, without their noise.
    matrix covariance(const subspace& space) const;
    bool noise_has_gone(const projection& seen) const;
    void remember(const projection& seen);
    void start_flat(const projection& seen);
    //! One fixed-point step. Returns the largest relative change that matters.
    double refine();

    std::shared_ptr<const dictionary> d_dictionary;
    std::optional<double> d_given_noise;
    real_vector d_doubt; // [tap]
    scratch<record> d_records;
    double d_blocks = 0;
    double d_unrefined = 0; //!< blocks since the last step
    bool d_settled = false;
    tap_filters d_filters; //!< of that step, for the carriers last seen
    real_vector d_profile;
    double d_noise;
};

} // namespace gr::mimo::hbkf
