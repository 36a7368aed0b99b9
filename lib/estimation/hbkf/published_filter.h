// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/filter.h"

#include <gnuradio/mimo/hbkf/tracker.h>

namespace gr::mimo::hbkf {

//! P-HBKF as published, and D-HBKF when data decisions renew the measurement in each iteration.
class published_filter : public filter
{
public:
    published_filter(const tracker_config& config,
                     std::shared_ptr<const dictionary> atoms,
                     int pairs);

    std::unique_ptr<filter> clone() const override;
    posterior update(measurement seen, const remeasurement& remeasure) override;
    void exchange(archive& state) override;

private:
    //! What one measurement says about the error of the prediction.
    struct innovation {
        matrix gram;    // F^H W F / noise
        matrix matched; // F^H W (Y - F prediction) / noise
    };

    innovation compare(const measurement& seen, double rho) const;
    posterior correct(const innovation& error, const real_vector& profile, double rho) const;

    std::shared_ptr<const dictionary> d_dictionary;
    bool d_conventional;
    double d_tolerance;
    int d_max_iterations;
    bool d_first = true;
    posterior d_last;
};

} // namespace gr::mimo::hbkf
