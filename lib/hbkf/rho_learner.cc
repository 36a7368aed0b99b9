// SPDX-License-Identifier: GPL-3.0-or-later
#include "hbkf/rho_learner.h"

#include <algorithm>

namespace gr::mimo::hbkf {
namespace {

constexpr std::size_t most_banks = 8;
//! The chance, in each block, that the channel has changed its pace.
constexpr double switching = 1e-3;
//! A filter that predicts this much worse than the best, in log-likelihood, has lost the channel.
constexpr double lost = 10;

} // namespace

rho_learner::rho_learner() : d_probability(Eigen::ArrayXd::Constant(candidates, 1.0 / candidates))
{
}

const Eigen::ArrayXd& rho_learner::decays()
{
    static const Eigen::ArrayXd values = (Eigen::ArrayXd(candidates) << 1,
                                          0.7,
                                          0.5,
                                          0.35,
                                          0.25,
                                          0.17,
                                          0.11,
                                          0.07,
                                          0.04,
                                          0.02,
                                          1e-2,
                                          5e-3,
                                          2e-3,
                                          1e-3,
                                          4e-4,
                                          1.5e-4,
                                          5e-5,
                                          1.5e-5,
                                          5e-6,
                                          1e-6)
                                             .finished();
    return values;
}

double rho_learner::rho() const
{
    return 1 - (d_probability * decays()).sum();
}

rho_learner::bank& rho_learner::bank_for(const projection& seen, const Eigen::ArrayXd& power)
{
    for (bank& known : d_banks) {
        if ((known.space->mask == seen.space->mask).all()) {
            return known;
        }
    }
    if (d_banks.size() == most_banks) {
        d_banks.erase(
            std::max_element(d_banks.begin(), d_banks.end(), [](const bank& a, const bank& b) {
                return a.elapsed < b.elapsed;
            }));
    }
    bank& fresh = d_banks.emplace_back();
    fresh.space = seen.space;
    fresh.filters.fill({matrix::Zero(seen.values.rows(), seen.values.cols()), power});
    return fresh;
}

void rho_learner::learn(const projection& seen, const profile_learner& model, double elapsed)
{
    for (bank& waiting : d_banks) {
        waiting.elapsed += elapsed;
    }
    const Eigen::ArrayXd power = real_vector(seen.space->atoms.cwiseAbs2() * model.profile());
    const double noise = model.noise_variance() * seen.level;
    const auto pairs = static_cast<double>(seen.values.cols());
    bank& active = bank_for(seen, power);

    Eigen::ArrayXd score(candidates);
    const Eigen::Index rank = seen.values.rows();
    Eigen::ArrayXd precision(rank);
    for (int candidate = 0; candidate < candidates; ++candidate) {
        auto& [mean, variance] = active.filters[candidate];
        const double rho = std::pow(1 - decays()[candidate], active.elapsed);
        variance = rho * rho * variance + (1 - rho * rho) * power;
        precision = (variance + noise).inverse();
        double misfit = 0;
        for (Eigen::Index pair = 0; pair < mean.cols(); ++pair) {
            for (Eigen::Index i = 0; i < rank; ++i) {
                const complex predicted = rho * mean(i, pair);
                const complex error = seen.values(i, pair) - predicted;
                misfit += std::norm(error) * precision[i];
                mean(i, pair) = predicted + variance[i] * precision[i] * error;
            }
        }
        precision *= noise;
        variance *= precision;
        // Up to a constant that all candidates share. Eight factors do not underflow.
        score[candidate] = -misfit;
        for (Eigen::Index i = 0; i < rank; i += 8) {
            score[candidate] +=
                pairs * std::log(precision.segment(i, std::min<Eigen::Index>(8, rank - i)).prod());
        }
    }
    active.elapsed = 0;

    // After an abrupt change the slow filters start again from the best one, and so can win back
    // within a few blocks.
    Eigen::Index best = 0;
    score -= score.maxCoeff(&best);
    for (Eigen::Index candidate = best + 1; candidate < candidates; ++candidate) {
        if (score[candidate] < -lost) {
            active.filters[candidate] = active.filters[best];
        }
    }
    d_probability = ((1 - switching) * d_probability + switching / candidates) * score.exp();
    d_probability /= d_probability.sum();
}

void rho_learner::rescale(int first, int count, complex gain)
{
    for (bank& each : d_banks) {
        for (scalar_filters& filters : each.filters) {
            filters.mean.middleCols(first, count) *= gain;
        }
    }
}

} // namespace gr::mimo::hbkf
