// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/profile_learner.h"
#include "estimation/hbkf/rho_bank.h"

namespace gr::mimo::hbkf {

//! Learns the correlation between blocks from a bank of scalar Kalman filters.
//!
//! Each filter assumes one value of rho, and is weighted by how well it has predicted. That also
//! finds the best AR(1) filter for fading that is not AR(1), which a lag-one correlation does not.
class rho_learner
{
public:
    rho_learner();

    double rho() const;
    //! `part` tells measurements of different antenna pairs apart.
    void learn(const projection& seen, int part, const profile_learner& model, double elapsed);
    //! Follows a jump of gain in `count` antenna pairs from `first`.
    void rescale(int first, int count, complex gain);
    void exchange(archive& state, const dictionary& atoms);

private:
    using probabilities = Eigen::Array<double, rho_bank::candidates, 1>;

    //! The filters that follow one set of carriers.
    struct bank {
        std::shared_ptr<const subspace> space;
        rho_bank filters;
        int part = 0;
        double elapsed = 0;
    };

    bank& bank_for(const projection& seen, int part, const real_vector& power);

    scratch<bank> d_banks;
    probabilities d_probability;
};

} // namespace gr::mimo::hbkf
