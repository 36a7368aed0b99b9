// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/alignment.h"
#include "estimation/hbkf/filter.h"
#include "estimation/hbkf/rho_learner.h"
#include "estimation/hbkf/stray_watch.h"

#include <gnuradio/mimo/hbkf/tracker.h>

namespace gr::mimo::hbkf {

//! The default tracker: a Kalman filter in information form whose prior is learned as it runs.
//!
//! All antenna pairs form one part, with one covariance. Once the transmit antennas are observed on
//! different carriers, each is a part of its own. The parts share all that is learned.
class adaptive_filter : public filter
{
public:
    adaptive_filter(const tracker_config& config,
                    std::shared_ptr<const dictionary> atoms,
                    int rx,
                    int tx);

    std::unique_ptr<filter> clone() const override;
    posterior update(measurement seen, const remeasurement& remeasure) override;
    void exchange(archive& state) override;

private:
    double rho() const { return d_given_rho ? *d_given_rho : d_rho.rho(); }
    information predict(const information& known, double correlation) const;
    void absorb(const measurement& seen);
    void absorb_parts(span<const measurement> parts);
    void follow_jump(span<const measurement> parts);
    void restart(const measurement& seen, std::optional<double> delay = {});
    measurement aligned(const measurement& seen) const;
    std::optional<stray_watch::stray> found_stray() const;
    int better_place() const;
    posterior conclude() const;
    void audit(const measurement& seen, posterior& result) const;

    std::shared_ptr<const dictionary> d_dictionary;
    std::optional<double> d_given_rho;
    bool d_align;
    int d_rx;
    int d_tx;
    profile_learner d_model;
    rho_learner d_rho;
    scratch<information> d_known; // [part]
    jump_fitter d_jumps;
    jump_variance d_jump_error;
    std::optional<stray_watch> d_watch;
    double d_unseen = 0; //!< blocks since the last one that the learners saw
    double d_delay = 0;
};

} // namespace gr::mimo::hbkf
