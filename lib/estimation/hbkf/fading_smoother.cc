// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/fading_smoother.h"

#include "estimation/hbkf/algebra.h"
#include "estimation/hbkf/fading_evidence.h"
#include "estimation/hbkf/symmetric_eigen.h"
#include "support/maths.h"

#include <numeric>

namespace gr::mimo::hbkf {
namespace {

double correlation(double doppler, double lag)
{
    const double angle = two_pi / 2 * doppler * lag;
    return std::exp(-angle * angle);
}

real_vector roots_of_weights(span<const look> looks)
{
    real_vector roots(looks.size());
    for (int i = 0; i < roots.size(); ++i) {
        roots[i] = std::sqrt(looks[i].weight);
    }
    return roots;
}

raw_scratch<const planar*> modes_of(span<const look> looks)
{
    raw_scratch<const planar*> modes(looks.size());
    for (std::size_t i = 0; i < looks.size(); ++i) {
        modes[i] = &looks[i].modes;
    }
    return modes;
}

//! The correlation between the looks, each scaled by its root to noise of unit variance.
matrix covariance(span<const look> looks, const real_vector& roots, double doppler)
{
    const auto count = static_cast<int>(looks.size());
    matrix result(count, count, true);
    for (int a = 0; a < count; ++a) {
        for (int b = 0; b <= a; ++b) {
            result.real(a)[b] = result.real(b)[a] =
                roots[a] * roots[b] * correlation(doppler, looks[a].time - looks[b].time);
        }
    }
    return result;
}

//! How many modes lie within 10 dB of the first.
int strong_modes(const real_vector& powers)
{
    return static_cast<int>((powers > 0.1 * powers[0]).count());
}

} // namespace

fading_smoother::fading_smoother(span<const look> looks, const real_vector& powers, double doppler)
    : d_power(powers.sum()),
      d_doppler(doppler),
      d_times(looks.size())
{
    const raw_scratch<const planar*> modes = modes_of(looks);
    for (std::size_t i = 0; i < looks.size(); ++i) {
        d_times[i] = looks[i].time;
    }
    // A component that lies 20 dB below the noise in every mode is not worth its work.
    const real_vector roots = roots_of_weights(looks);
    matrix vectors;
    d_gains = symmetric_eigen(
        covariance(looks, roots, doppler), 0.01 / (powers[0] * roots.square().sum()), vectors);
    d_shares = scaled(roots, vectors, {});
    d_components.reserve(d_gains.size());
    d_explained.reserve(d_gains.size());
    for (int index = 0; index < d_gains.size(); ++index) {
        const real_vector filter = powers / (d_gains[index] * powers + 1);
        scale_columns(d_components.emplace_back(weighted_sum(modes, component(index))), filter);
        d_explained.push_back((filter * powers).sum());
    }
}

planar fading_smoother::at(double time, double& variance) const
{
    raw_scratch<double> correlations(d_times.size());
    for (std::size_t i = 0; i < d_times.size(); ++i) {
        correlations[i] = correlation(d_doppler, time - d_times[i]);
    }
    raw_scratch<const planar*> terms(d_components.size());
    raw_scratch<double> overlaps(d_components.size());
    variance = d_power;
    for (int index = 0; index < d_gains.size(); ++index) {
        const span<const double> shares = component(index);
        terms[index] = &d_components[index];
        overlaps[index] =
            std::inner_product(shares.begin(), shares.end(), correlations.data(), 0.0);
        variance -= overlaps[index] * overlaps[index] * d_explained[index];
    }
    variance = std::max(variance, 0.0);
    return weighted_sum(terms, overlaps);
}

double
estimate_doppler(span<const look> looks, const real_vector& powers, double lowest, int octaves)
{
    // The strong modes stand for all, and count as equally strong.
    const int strong = strong_modes(powers);
    const double power = powers.head(strong).mean();
    const real_vector roots = roots_of_weights(looks);
    const raw_scratch<float> overlaps = real_overlaps(modes_of(looks), strong);
    raw_scratch<look_pair> pairs(overlaps.size());
    for (int a = 0, at = 0; a < roots.size(); ++a) {
        for (int b = 0; b <= a; ++b, ++at) {
            const double weight = roots[a] * roots[b];
            pairs[at] = {correlation(lowest, looks[a].time - looks[b].time),
                         weight * power,
                         weight * overlaps[at]};
        }
    }
    scratch<double> evidence(octaves);
    fading_evidence(
        pairs, looks.size(), strong * static_cast<double>(looks[0].modes.rows()) / 2, evidence);
    // The modes are not as independent as that, and a shift that is too low costs more than one
    // that is too high. So temper the evidence, and take the posterior RMS of the shift.
    constexpr double tempering = 0.3;
    const double best = *std::max_element(evidence.begin(), evidence.end());
    double sum = 0;
    double total = 0;
    for (std::size_t octave = 0; octave < evidence.size(); ++octave) {
        const double weight = std::exp(tempering * (evidence[octave] - best));
        sum += weight * (1 << (2 * octave));
        total += weight;
    }
    return std::isnormal(total) ? lowest * std::sqrt(sum / total) : lowest;
}

std::optional<double> measure_doppler(span<const look> looks, const real_vector& powers)
{
    // Down to this, the correlation of Jakes fading is within 3 % of a Gaussian's.
    constexpr double enough_fall = 0.8;
    constexpr std::size_t most_pairs = 16;
    if (looks.size() < 3) {
        return std::nullopt;
    }
    // Noise lowers the correlation at all lags alike, so their ratio is free of it.
    const int modes = strong_modes(powers);
    const auto at_lag = [&](std::size_t lag) {
        double cross = 0;
        double energy = 0;
        double squares = 0;
        const std::size_t step = divide_up(looks.size() - lag, most_pairs);
        for (std::size_t i = lag; i < looks.size(); i += step) {
            const planar& early = looks[i - lag].modes;
            const planar& late = looks[i].modes;
            const double own =
                std::sqrt((overlap(early, early, modes) * overlap(late, late, modes)).real());
            cross += std::abs(overlap(late, early, modes));
            energy += own;
            squares += own * std::pow(looks[i].time - looks[i - lag].time, 2);
        }
        return std::pair(cross / energy, squares / energy);
    };
    const auto near = at_lag(1);
    const std::size_t longest = std::max<std::size_t>(2 * looks.size() / 3, 2);
    auto far = at_lag(2);
    for (std::size_t lag = 2; lag < longest && far.first > enough_fall * near.first;) {
        lag = std::min(2 * lag, longest);
        far = at_lag(lag);
    }
    const double fall = std::log(near.first / far.first) / (far.second - near.second);
    return std::isfinite(fall) ? std::optional(std::sqrt(std::max(fall, 0.0)) / (two_pi / 2))
                               : std::nullopt;
}

} // namespace gr::mimo::hbkf
