// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/alignment.h"
#include "estimation/hbkf/filter.h"
#include "estimation/hbkf/rho_learner.h"

#include <gnuradio/mimo/hbkf/tracker.h>

namespace gr::mimo::hbkf {

//! The default tracker: a Kalman filter in information form whose prior is learned as it runs.
class adaptive_filter : public filter
{
public:
    adaptive_filter(const tracker_config& config,
                    std::shared_ptr<const dictionary> atoms,
                    int rx,
                    int tx);

    std::unique_ptr<filter> clone() const override;
    posterior update(measurement seen, const remeasurement& remeasure) override;

private:
    double rho() const { return d_given_rho ? *d_given_rho : d_rho.rho(); }
    information predict(double correlation) const;
    void absorb(const measurement& seen);
    void follow_jump(const measurement& seen);
    void restart(const measurement& seen);
    measurement aligned(const measurement& seen) const;
    posterior conclude() const;

    std::shared_ptr<const dictionary> d_dictionary;
    std::optional<double> d_given_rho;
    bool d_align;
    int d_rx;
    int d_tx;
    profile_learner d_model;
    rho_learner d_rho;
    information d_known;
    double d_unseen = 0; //!< blocks since the last one that the learners saw
    double d_delay = 0;
};

} // namespace gr::mimo::hbkf
