// SPDX-License-Identifier: GPL-3.0-or-later
#include "hbkf/profile_learner.h"

#include <Eigen/Cholesky>

#include <algorithm>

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

bool same_carriers(const subspace& space, const carrier_mask& mask)
{
    return (space.mask == mask).all();
}

} // namespace

profile_learner::profile_learner(std::shared_ptr<const dictionary> atoms,
                                 std::optional<double> noise_variance,
                                 int trusted)
    : d_dictionary(std::move(atoms)),
      d_given_noise(noise_variance),
      d_doubt(Eigen::ArrayXd::Constant(d_dictionary->taps(), 2)),
      d_profile(real_vector::Zero(d_dictionary->taps())),
      d_noise(noise_variance.value_or(0))
{
    d_doubt.head(trusted) = 1;
}

projection profile_learner::project(const measurement& seen) const
{
    // The covariance gives all carriers the same noise, so leave out the far noisier ones.
    const carrier_mask mask = seen.weights.array() > 0.01 * seen.weights.mean();
    const auto known = std::find_if(d_records.begin(), d_records.end(), [&](const record& kept) {
        return same_carriers(*kept.space, mask);
    });

    projection reduced;
    reduced.space = known != d_records.end() ? known->space : d_dictionary->restrict_to(mask);
    reduced.values = times(reduced.space->reduction, seen.values);
    const double energy = mask.select(seen.values.cwiseAbs2().rowwise().sum(), 0.0).sum();
    reduced.outside = std::max(energy - reduced.values.squaredNorm(), 0.0);
    reduced.level =
        mask.select(seen.weights.cwiseInverse(), 0.0).sum() / static_cast<double>(mask.count());
    return reduced;
}

matrix profile_learner::covariance(const subspace& space, double level) const
{
    matrix covariance = times_adjoint(space.atoms * d_profile.asDiagonal(), space.atoms);
    covariance.diagonal().array() += d_noise * level;
    return covariance;
}

profile_learner::tap_filters profile_learner::describe(const std::shared_ptr<const subspace>& space,
                                                       const matrix& filters,
                                                       double noise)
{
    return {space,
            filters.adjoint(),
            column_products(space->atoms, filters),
            column_products(filters, filters),
            noise};
}

bool profile_learner::contradicts(const projection& seen) const
{
    const double noise = d_noise * seen.level;
    const auto ratios = [&](const tap_filters& test) -> real_vector {
        const real_vector power = test.power + (noise - test.noise) * test.noise_gain;
        return times(test.adjoints, seen.values).cwiseAbs2().rowwise().mean().cwiseQuotient(power);
    };
    const real_vector ratio =
        d_filters.space == seen.space
            ? ratios(d_filters)
            : ratios(describe(
                  seen.space,
                  times(hermitian_inverse(covariance(*seen.space, seen.level)), seen.space->atoms),
                  noise));
    // Each ratio is a mean of unit exponentials. A young profile is itself uncertain.
    const auto pairs = static_cast<double>(seen.values.cols());
    return ratio.maxCoeff() > (4 + 16 / pairs) * (1 + 4 / d_blocks);
}

double profile_learner::evidence(const projection& seen) const
{
    const Eigen::LLT<matrix> factor(covariance(*seen.space, seen.level));
    const auto pairs = static_cast<double>(seen.values.cols());
    const auto spare = static_cast<double>(seen.space->mask.count() - seen.values.rows());
    const double noise = d_noise * seen.level;
    const double log_determinant =
        2 * factor.matrixLLT().diagonal().real().array().log().sum() + spare * std::log(noise);
    return -pairs * log_determinant -
           column_products(seen.values, factor.solve(seen.values)).sum() - seen.outside / noise;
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
    for (int left = first ? 30 : 6; left > 0 && !d_settled; --left) {
        d_settled = refine() < settled;
    }
}

void profile_learner::forget()
{
    d_records.clear();
    d_settled = false;
    d_blocks = 0;
}

void profile_learner::start_flat(const projection& seen)
{
    const auto values = static_cast<double>(seen.space->mask.count() * seen.values.cols());
    const double power = (seen.values.squaredNorm() + seen.outside) / values;
    d_profile.setConstant(power / d_dictionary->taps());
    d_noise = std::max(d_given_noise.value_or(0.1 * power / seen.level),
                       noise_floor * power / seen.level);
}

void profile_learner::remember(const projection& seen)
{
    for (record& kept : d_records) {
        kept.scatter *= forgetting;
        kept.outside *= forgetting;
        kept.level *= forgetting;
        kept.count *= forgetting;
    }
    d_blocks = forgetting * d_blocks + 1;

    // Records stay in the order of their last use, so the first is the one to drop.
    const auto known = std::find_if(d_records.begin(), d_records.end(), [&](const record& kept) {
        return same_carriers(*kept.space, seen.space->mask);
    });
    if (known != d_records.end()) {
        std::rotate(known, known + 1, d_records.end());
    } else {
        d_records.push_back({seen.space, matrix::Zero(seen.values.rows(), seen.values.rows())});
    }
    if (d_records.size() > most_records ||
        d_records.front().count < 1e-3 * d_records.back().count) {
        d_records.erase(d_records.begin());
    }

    record& kept = d_records.back();
    const auto pairs = static_cast<double>(seen.values.cols());
    kept.scatter += times_adjoint(seen.values, seen.values);
    kept.outside += seen.outside;
    kept.level += pairs * seen.level;
    kept.count += pairs;
}

double profile_learner::refine()
{
    // With C = F diag(profile) F^H + noise and R the scatter, the evidence is stationary in tap l
    // when the energy seen, f^H C^-1 R C^-1 f, equals the energy expected, count f^H C^-1 f.
    // Each power is multiplied by their ratio, and so is the noise.
    Eigen::ArrayXd seen = Eigen::ArrayXd::Zero(d_profile.size());
    Eigen::ArrayXd expected = seen;
    double noise_seen = 0;
    double noise_expected = 0;
    double count = 0;
    double weight = 0;
    for (const record& kept : d_records) {
        const subspace& space = *kept.space;
        const double level = kept.level / kept.count;
        const matrix inverse = hermitian_inverse(covariance(space, level));
        const matrix filters = times(inverse, space.atoms);
        const real_vector energies = column_products(filters, times(kept.scatter, filters));
        seen += energies.array();
        expected += kept.count * column_products(space.atoms, filters).array();
        if (&kept == &d_records.back()) {
            d_filters = describe(kept.space, filters, d_noise * level);
        }
        count += kept.count;
        weight += kept.count * static_cast<double>(space.mask.count()) / level;
        if (!d_given_noise) {
            const auto spare = static_cast<double>(space.mask.count() - inverse.rows());
            // C^-1 = C^-1 C C^-1 gives the trace of C^-1 R C^-1 without another product.
            const double whole = column_products(inverse, kept.scatter).sum();
            const double beside_taps = std::max(whole - d_profile.dot(energies), 1e-6 * whole);
            noise_seen += (beside_taps + kept.outside / (d_noise * level)) / d_noise;
            noise_expected += kept.level * inverse.trace().real() + kept.count * spare / d_noise;
        }
    }
    weight /= count;

    const Eigen::ArrayXd resolved = (d_profile.array() * expected / count).min(1.0);
    const Eigen::ArrayXd hurdle = d_doubt + significance / std::sqrt(count) * (1 - resolved);
    const Eigen::ArrayXd ratio = seen / (expected * hurdle);
    const Eigen::ArrayXd next =
        (d_profile.array() * ratio).max(profile_floor * d_noise / weight / d_doubt.square());
    const double moved = ((next - d_profile.array()).abs() * expected / count).maxCoeff();
    d_profile = next;

    const double before = d_noise;
    const double lowest = noise_floor * d_profile.sum() * weight / d_dictionary->carriers();
    d_noise =
        std::max(d_given_noise ? *d_given_noise : d_noise * noise_seen / noise_expected, lowest);
    return std::max(moved, 2 * std::abs(d_noise / before - 1));
}

} // namespace gr::mimo::hbkf
