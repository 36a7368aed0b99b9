// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/published_filter.h"

#include "estimation/hbkf/archive.h"
#include "estimation/hbkf/inversion.h"

#include <Eigen/LU>

namespace gr::mimo::hbkf {

published_filter::published_filter(const tracker_config& config,
                                   std::shared_ptr<const dictionary> atoms,
                                   int pairs)
    : d_dictionary(std::move(atoms)),
      d_conventional(config.initialisation == "conventional"),
      d_tolerance(config.tolerance),
      d_max_iterations(config.max_iterations)
{
    d_last.taps = matrix(config.taps, pairs);
    d_last.covariance = matrix(config.taps, config.taps, true);
    d_last.covariance.add_to_diagonal(1);
    d_last.profile = real_vector::Ones(config.taps);
    d_last.rho = config.rho.value_or(0);
    d_last.noise_variance = config.noise_variance.value_or(1);
}

std::unique_ptr<filter> published_filter::clone() const
{
    return std::make_unique<published_filter>(*this);
}

void published_filter::exchange(archive& state)
{
    state(d_first, d_last.taps, d_last.covariance, d_last.profile);
}

posterior published_filter::update(measurement seen, const remeasurement& remeasure)
{
    const double rho = std::pow(d_last.rho, seen.elapsed);
    const double renewed = 1 - rho * rho;
    innovation error = compare(seen, rho);
    real_vector profile =
        d_conventional ? real_vector(real_vector::Ones(d_dictionary->taps())) : d_last.profile;

    for (int iteration = 0; iteration < d_max_iterations; ++iteration) {
        // (20): the posterior of the innovation u. (23): its mean power over the antenna pairs.
        const matrix sigma = posterior_covariance(profile, scaled(renewed, error.gram));
        const matrix mu = times(sigma, error.matched);
        const real_vector before = profile;
        profile = sigma.diagonal() + renewed / mu.cols() * row_products(mu, mu);
        if (remeasure) {
            error = compare(remeasure(correct(error, profile, rho)), rho);
        }
        if ((profile - before).matrix().norm() <= d_tolerance) {
            break;
        }
    }
    d_last = correct(error, profile, rho);
    d_first = false;
    return d_last;
}

published_filter::innovation published_filter::compare(const measurement& seen, double rho) const
{
    const double precision = 1 / d_last.noise_variance;
    innovation error{scaled(precision, d_dictionary->gram(seen.weights)),
                     scaled(precision, d_dictionary->match(seen.values, seen.weights))};
    accumulate(error.matched, times(error.gram, d_last.taps), -rho);
    return error;
}

posterior
published_filter::correct(const innovation& error, const real_vector& profile, double rho) const
{
    // (74). The paper's initialisation takes the first block's own profile as M(-1|-1).
    const bool own_start = d_first && !d_conventional;
    matrix predicted = scaled(own_start ? 0 : rho * rho, d_last.covariance);
    for (int tap = 0; tap < predicted.rows(); ++tap) {
        predicted.real(tap)[tap] += (own_start ? 1 : 1 - rho * rho) * profile[tap];
    }

    // (75) to (78), as M = (I + P G)^-1 P.
    matrix loop = times(predicted, error.gram);
    loop.add_to_diagonal(1);
    const Eigen::MatrixXcd covariance = loop.to_eigen().partialPivLu().solve(predicted.to_eigen());

    posterior next = d_last;
    next.covariance = matrix(0.5 * (covariance + covariance.adjoint()));
    next.taps = times(next.covariance, error.matched);
    accumulate(next.taps, d_last.taps, rho);
    next.profile = profile;
    return next;
}

} // namespace gr::mimo::hbkf
