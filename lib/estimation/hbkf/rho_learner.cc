// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/rho_learner.h"

#include <algorithm>

namespace gr::mimo::hbkf {
namespace {

constexpr std::size_t most_banks = 16;
//! The chance, in each block, that the channel has changed its pace.
constexpr double switching = 1e-3;
//! A filter that predicts this much worse than the best, in log-likelihood, has lost the channel.
constexpr double lost_score = 10;

constexpr int candidates = rho_bank::candidates;
// clang-format off
//! 1 - rho of each candidate.
constexpr std::array<double, candidates> decays{
    1,    0.7,  0.5,  0.35, 0.25, 0.17,   0.11, 0.07,   0.04, 0.02,
    1e-2, 5e-3, 2e-3, 1e-3, 4e-4, 1.5e-4, 5e-5, 1.5e-5, 5e-6, 1e-6};
// clang-format on

rho_bank::candidate_array correlations(double elapsed)
{
    static const auto logarithms = [] {
        std::array<double, candidates> values{};
        std::transform(decays.begin(), decays.end(), values.begin(), [](double decay) {
            return std::log1p(-decay);
        });
        return values;
    }();
    rho_bank::candidate_array values{};
    for (int candidate = 1; candidate < candidates; ++candidate) {
        values[candidate] = std::exp(elapsed * logarithms[candidate]);
    }
    return values;
}

} // namespace

rho_learner::rho_learner()
{
    d_probability.setConstant(1.0 / candidates);
}

double rho_learner::rho() const
{
    return 1 - (d_probability * probabilities::Map(decays.data())).sum();
}

rho_learner::bank& rho_learner::bank_for(const projection& seen, int part, const real_vector& power)
{
    for (bank& known : d_banks) {
        if (known.part == part && known.space->mask == seen.space->mask) {
            return known;
        }
    }
    if (d_banks.size() == most_banks) {
        d_banks.erase(
            std::max_element(d_banks.begin(), d_banks.end(), [](const bank& a, const bank& b) {
                return a.elapsed < b.elapsed;
            }));
    }
    return d_banks.emplace_back(bank{seen.space, {power, seen.values.cols()}, part});
}

void rho_learner::learn(const projection& seen,
                        int part,
                        const profile_learner& model,
                        double elapsed)
{
    for (bank& waiting : d_banks) {
        waiting.elapsed += elapsed;
    }
    const matrix& atoms = seen.space->atoms;
    const real_vector power = row_products(scaled({}, atoms, model.profile()), atoms);
    bank& active = bank_for(seen, part, power);
    const auto scores = active.filters.update(seen.values,
                                              power,
                                              model.noise_variance() * seen.level,
                                              correlations(std::exchange(active.elapsed, 0)));

    // After an abrupt change the slow filters start again from the best one, and so can win back
    // within a few blocks.
    int best = 0;
    probabilities score = probabilities::Map(scores.data());
    score -= score.maxCoeff(&best);
    if (score.tail(candidates - best).minCoeff() < -lost_score) {
        rho_bank::candidate_array lost{};
        for (int candidate = best + 1; candidate < candidates; ++candidate) {
            lost[candidate] = -lost_score - score[candidate];
        }
        active.filters.restart(lost, best);
    }
    d_probability =
        ((1 - switching) * d_probability + switching / candidates) * score.max(-200).exp();
    d_probability /= d_probability.sum();
}

void rho_learner::exchange(archive& state, const dictionary& atoms)
{
    d_banks.resize(state.size(d_banks.size()));
    for (bank& each : d_banks) {
        state.space(each.space, atoms);
        each.filters.exchange(state);
        state(each.part, each.elapsed);
    }
    for (double& probability : d_probability) {
        state(probability);
    }
}

void rho_learner::rescale(int first, int count, complex gain)
{
    for (bank& each : d_banks) {
        each.filters.rescale(first, count, gain);
    }
}

} // namespace gr::mimo::hbkf
