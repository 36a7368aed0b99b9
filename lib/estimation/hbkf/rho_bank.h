// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/archive.h"

#include <array>

namespace gr::mimo::hbkf {

//! Scalar Kalman filters for every value of a measurement, once for each candidate for rho.
class rho_bank
{
public:
    static constexpr int candidates = 20;
    static constexpr int padded = 24;
    using candidate_array = std::array<double, padded>;

    rho_bank() = default;
    //! The filters start from the prior: a mean of zero and this `power` [rank].
    rho_bank(const real_vector& power, int pairs);

    //! Predicts `values` [rank, pair] with each `correlation`, and takes them in. Returns the
    //! log-likelihood of each prediction, up to a constant that they share.
    candidate_array update(const matrix& values,
                           const real_vector& power,
                           double noise,
                           const candidate_array& correlation);
    //! The filters of the candidates whose `lost` is positive take the state of `best`.
    void restart(const candidate_array& lost, int best);
    //! Follows a jump of gain in `count` antenna pairs from `first`.
    void rescale(int first, int count, complex gain);
    void exchange(archive& state) { state(d_means, d_variances); }

private:
    matrix d_means;     // [candidate, pair and rank]
    matrix d_variances; // [candidate, rank]
};

} // namespace gr::mimo::hbkf
