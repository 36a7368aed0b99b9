// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/profile_learner.h"

#include "estimation/hbkf/archive.h"
#include "estimation/hbkf/inversion.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <numeric>

namespace gr::mimo::hbkf {
namespace {

constexpr double forgetting = 0.98;
constexpr std::size_t most_records = 8;
//! A tap must stand this many standard errors above the noise to keep its power.
constexpr double significance = 1.0;
//! Empty taps keep this share of the noise on one tap, so that they can return.
constexpr double profile_floor = 0.02;
//! Iteration stops at this relative change. The next block carries it on.
constexpr double settled = 0.1;
//! A settled profile waits until this share of its evidence is new.
constexpr double fresh_share = 0.2;
//! The noise is held at this share of the signal or more, which keeps every matrix invertible.
constexpr double noise_floor = 1e-9;

} // namespace

profile_learner::profile_learner(std::shared_ptr<const dictionary> atoms,
                                 std::optional<double> noise_variance,
                                 int trusted)
    : d_dictionary(std::move(atoms)),
      d_given_noise(noise_variance),
      d_doubt(d_dictionary->taps()),
      d_profile(real_vector::Zero(d_dictionary->taps())),
      d_noise(noise_variance.value_or(0))
{
    trust(trusted);
}

projection profile_learner::project(const measurement& seen) const
{
    // The covariance gives all carriers the same noise, so leave out the far noisier ones.
    constexpr double least_share = 0.01; // of the mean weight
    const std::size_t carriers = seen.weights.size();
    const double least = least_share *
                         std::accumulate(seen.weights.begin(), seen.weights.end(), 0.0) /
                         static_cast<double>(carriers);
    carrier_mask mask(carriers);
    raw_scratch<double> kept_rows(carriers);
    double level = 0;
    for (std::size_t k = 0; k < carriers; ++k) {
        mask[k] = seen.weights[k] > least;
        kept_rows[k] = mask[k];
        level += mask[k] ? 1 / seen.weights[k] : 0;
    }
    const auto known = std::find_if(d_records.begin(), d_records.end(), [&](const record& kept) {
        return kept.space->mask == mask;
    });

    projection reduced;
    reduced.space = known != d_records.end() ? known->space : d_dictionary->restrict_to(mask);
    reduced.values = times(reduced.space->reduction, seen.values);
    const double energy = trace_product(scaled(kept_rows, seen.values, {}), seen.values);
    reduced.outside = std::max(energy - trace_product(reduced.values, reduced.values), 0.0);
    reduced.level = level / reduced.space->carriers;
    return reduced;
}

matrix profile_learner::covariance(const subspace& space) const
{
    return times(scaled({}, space.atoms, d_profile), space.matcher);
}

profile_learner::tap_filters profile_learner::describe(const std::shared_ptr<const subspace>& space,
                                                       const matrix& inverse,
                                                       double noise)
{
    tap_filters filters{space, times(space->matcher, inverse), {}, {}, noise};
    filters.power = row_products(filters.rows, space->matcher);
    filters.noise_gain = row_products(filters.rows, filters.rows);
    return filters;
}

bool profile_learner::contradicts(const projection& seen) const
{
    const double noise = d_noise * seen.level;
    const auto pairs = static_cast<double>(seen.values.cols());
    const auto ratios = [&](const tap_filters& test) -> real_vector {
        const matrix filtered = times(test.rows, seen.values);
        return row_products(filtered, filtered) /
               (pairs * (test.power + (noise - test.noise) * test.noise_gain));
    };
    const real_vector ratio =
        d_filters.space == seen.space
            ? ratios(d_filters)
            : ratios(describe(seen.space, ridge_inverse(covariance(*seen.space), noise), noise));
    // Each ratio is a mean of unit exponentials. A young profile is itself uncertain.
    if (ratio.maxCoeff() > (4 + 16 / pairs) * (1 + 4 / d_blocks)) {
        return true;
    }
    constexpr double quiet_ratio = 0.02;
    return 2 * (ratio < quiet_ratio).count() > ratio.size() && noise_has_gone(seen);
}

bool profile_learner::noise_has_gone(const projection& seen) const
{
    // A spike that was learned as noise would otherwise fade only with the forgetting.
    const double noise = d_noise * seen.level;
    const int values = seen.values.rows() * seen.values.cols();
    if (d_given_noise || noise < 1e3 * noise_floor * d_profile.sum() || values < 16) {
        return false;
    }
    // The taps' filters may be so alike that all are quiet by chance. Whitened values cannot be.
    const matrix whitened = times(ridge_inverse(covariance(*seen.space), noise), seen.values);
    return trace_product(whitened, seen.values) < 0.3 * values;
}

double profile_learner::evidence(const projection& seen) const
{
    const double noise = d_noise * seen.level;
    matrix whole = covariance(*seen.space);
    whole.add_to_diagonal(noise);
    const Eigen::LLT<Eigen::MatrixXcd> factor(whole.to_eigen());
    const auto pairs = static_cast<double>(seen.values.cols());
    const auto spare = static_cast<double>(seen.space->carriers - seen.values.rows());
    const double log_determinant =
        2 * factor.matrixLLT().diagonal().real().array().log().sum() + spare * std::log(noise);
    return -pairs * log_determinant - factor.matrixL().solve(seen.values.to_eigen()).squaredNorm() -
           seen.outside / noise;
}

void profile_learner::learn(const projection& seen)
{
    const bool first = empty();
    if (first) {
        start_flat(seen);
    }
    remember(seen);
    if (++d_unrefined < fresh_share * d_blocks && d_settled) {
        return;
    }
    d_unrefined = 0;
    d_settled = false;
    constexpr int first_steps = 30; // from a flat profile
    constexpr int later_steps = 6;
    for (int left = first ? first_steps : later_steps; left > 0 && !d_settled; --left) {
        d_settled = refine() < settled;
    }
}

void profile_learner::forget()
{
    d_records.clear();
    d_settled = false;
    d_blocks = 0;
}

void profile_learner::exchange(archive& state)
{
    d_records.resize(state.size(d_records.size()));
    for (record& kept : d_records) {
        state.space(kept.space, *d_dictionary);
        state(kept.scatter, kept.outside, kept.level, kept.count);
    }
    state.space(d_filters.space, *d_dictionary);
    state(d_filters.rows, d_filters.power, d_filters.noise_gain, d_filters.noise);
    state(d_doubt, d_blocks, d_unrefined, d_settled, d_profile, d_noise);
}

void profile_learner::start_flat(const projection& seen)
{
    const auto values = static_cast<double>(seen.space->carriers * seen.values.cols());
    const double power = (trace_product(seen.values, seen.values) + seen.outside) / values;
    d_profile.setConstant(power / d_dictionary->taps());
    d_noise = std::max(d_given_noise.value_or(0.1 * power / seen.level),
                       noise_floor * power / seen.level);
}

void profile_learner::remember(const projection& seen)
{
    for (record& kept : d_records) {
        kept.scatter = scaled(forgetting, kept.scatter);
        kept.outside *= forgetting;
        kept.level *= forgetting;
        kept.count *= forgetting;
    }
    d_blocks = forgetting * d_blocks + 1;

    // Records stay in the order of their last use, so the first is the one to drop.
    const auto known = std::find_if(d_records.begin(), d_records.end(), [&](const record& kept) {
        return kept.space->mask == seen.space->mask;
    });
    if (known != d_records.end()) {
        std::rotate(known, known + 1, d_records.end());
    } else {
        d_records.push_back({seen.space, matrix(seen.values.rows(), seen.values.rows(), true)});
    }
    constexpr double faded_share = 1e-3;
    if (d_records.size() > most_records ||
        d_records.front().count < faded_share * d_records.back().count) {
        d_records.erase(d_records.begin());
    }

    record& kept = d_records.back();
    const auto pairs = static_cast<double>(seen.values.cols());
    matrix scatter = times_adjoint(seen.values, seen.values);
    if (kept.space->atoms.is_real()) { // real filters do not see the imaginary part
        scatter.make_real();
    }
    accumulate(kept.scatter, scatter);
    kept.outside += seen.outside;
    kept.level += pairs * seen.level;
    kept.count += pairs;
}

double profile_learner::refine()
{
    // With C = F diag(profile) F^H + noise and R the scatter, the evidence is stationary in tap l
    // when the energy seen, f^H C^-1 R C^-1 f, equals the energy expected, count f^H C^-1 f.
    // Each power is multiplied by their ratio, and so is the noise.
    real_vector seen = real_vector::Zero(d_profile.size());
    real_vector expected = seen;
    double noise_seen = 0;
    double noise_expected = 0;
    double count = 0;
    double weight = 0;
    for (const record& kept : d_records) {
        const subspace& space = *kept.space;
        const double level = kept.level / kept.count;
        const matrix inverse = ridge_inverse(covariance(space), d_noise * level);
        d_filters = describe(kept.space, inverse, d_noise * level);
        const real_vector energies =
            row_products(times(d_filters.rows, kept.scatter), d_filters.rows);
        seen += energies;
        expected += kept.count * d_filters.power;
        count += kept.count;
        weight += kept.count * space.carriers / level;
        if (!d_given_noise) {
            const auto spare = static_cast<double>(space.carriers - inverse.rows());
            // C^-1 = C^-1 C C^-1 gives the trace of C^-1 R C^-1 without another product.
            const double whole = trace_product(inverse, kept.scatter);
            const double beside_taps = std::max(whole - (d_profile * energies).sum(), 1e-6 * whole);
            noise_seen += (beside_taps + kept.outside / (d_noise * level)) / d_noise;
            noise_expected += kept.level * inverse.diagonal().sum() + kept.count * spare / d_noise;
        }
    }
    weight /= count;

    const real_vector resolved = (d_profile * expected / count).min(1.0);
    const real_vector hurdle = d_doubt + significance / std::sqrt(count) * (1 - resolved);
    const real_vector ratio = seen / (expected * hurdle);
    const real_vector next =
        (d_profile * ratio).max(profile_floor * d_noise / weight / d_doubt.square());
    const double moved = ((next - d_profile).abs() * expected / count).maxCoeff();
    d_profile = next;

    const double before = d_noise;
    const double lowest = noise_floor * d_profile.sum() * weight / d_dictionary->carriers();
    d_noise =
        std::max(d_given_noise ? *d_given_noise : d_noise * noise_seen / noise_expected, lowest);
    return std::max(moved, 2 * std::abs(d_noise / before - 1));
}

} // namespace gr::mimo::hbkf
