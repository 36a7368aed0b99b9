// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/fading_smoother.h"

#include "estimation/hbkf/symmetric_eigen.h"
#include "support/maths.h"

namespace gr::mimo::hbkf {
namespace {

double correlation(double doppler, double lag)
{
    const double angle = two_pi / 2 * doppler * lag;
    return std::exp(-angle * angle);
}

//! The correlation between the looks, each scaled to noise of unit variance.
matrix covariance(span<const look> looks, double doppler)
{
    const auto count = static_cast<int>(looks.size());
    matrix result(count, count, true);
    for (int a = 0; a < count; ++a) {
        for (int b = 0; b <= a; ++b) {
            result.real(a)[b] = result.real(b)[a] =
                std::sqrt(looks[a].weight * looks[b].weight) *
                correlation(doppler, looks[a].time - looks[b].time);
        }
    }
    return result;
}

//! Of a real, positive definite matrix.
double log_determinant(matrix values)
{
    double sum = 0;
    for (int k = 0; k < values.rows(); ++k) {
        const double* column = values.real(k);
        sum += std::log(std::max(column[k], 1e-300));
        for (int j = k + 1; j < values.rows(); ++j) {
            const double factor = column[j] / column[k];
            for (int i = j; i < values.rows(); ++i) {
                values.real(j)[i] -= factor * column[i];
            }
        }
    }
    return sum;
}

//! One for each mode that lies within 10 dB of the first, and zero for the others.
real_vector strong_modes(const real_vector& powers)
{
    return (powers > 0.1 * powers[0]).cast<double>();
}

//! The inner product of two looks' `count` strongest modes.
complex overlap_of(const matrix& a, const matrix& b, int count)
{
    complex sum;
    for (int column = 0; column < a.cols(); ++column) {
        for (int mode = 0; mode < count; ++mode) {
            sum += a(mode, column) * std::conj(b(mode, column));
        }
    }
    return sum;
}

} // namespace

fading_smoother::fading_smoother(span<const look> looks, const real_vector& powers, double doppler)
    : d_powers(powers),
      d_doppler(doppler)
{
    real_vector roots(looks.size());
    for (const look& each : looks) {
        roots[static_cast<int>(d_times.size())] = std::sqrt(each.weight);
        d_times.push_back(each.time);
    }
    // A component that lies 20 dB below the noise in every mode is not worth its work.
    const matrix between = covariance(looks, doppler);
    matrix vectors;
    d_gains = symmetric_eigen(between, 0.01 / (powers[0] * between.diagonal().sum()), vectors);
    d_shares = scaled(roots, vectors, {});
    d_components.reserve(d_gains.size());
    for (int index = 0; index < d_gains.size(); ++index) {
        matrix& sum = d_components.emplace_back(looks[0].modes.rows(), looks[0].modes.cols());
        for (std::size_t i = 0; i < looks.size(); ++i) {
            accumulate(sum, looks[i].modes, component(index)[i]);
        }
    }
}

matrix fading_smoother::at(double time, double& variance) const
{
    raw_scratch<double> correlations(d_times.size());
    for (std::size_t i = 0; i < d_times.size(); ++i) {
        correlations[i] = correlation(d_doppler, time - d_times[i]);
    }
    matrix mean(d_components[0].rows(), d_components[0].cols());
    variance = d_powers.sum();
    for (int index = 0; index < d_gains.size(); ++index) {
        double overlap = 0;
        for (std::size_t i = 0; i < d_times.size(); ++i) {
            overlap += correlations[i] * component(index)[i];
        }
        const real_vector weights = overlap * d_powers / (d_gains[index] * d_powers + 1);
        accumulate(mean, scaled(weights, d_components[index], {}));
        variance -= overlap * (weights * d_powers).sum();
    }
    variance = std::max(variance, 0.0);
    return mean;
}

double
estimate_doppler(span<const look> looks, const real_vector& powers, double lowest, int octaves)
{
    // The strong modes stand for all, and count as equally strong.
    const auto count = static_cast<int>(looks.size());
    const real_vector strong = strong_modes(powers);
    const double series = strong.sum() * looks[0].modes.cols();
    const double power = (strong * powers).sum() / strong.sum();
    matrix scatter(count, count, true);
    for (int a = 0; a < count; ++a) {
        const matrix own = scaled(strong, looks[a].modes, {});
        for (int b = 0; b <= a; ++b) {
            scatter.real(a)[b] = scatter.real(b)[a] =
                std::sqrt(looks[a].weight * looks[b].weight) * trace_product(own, looks[b].modes);
        }
    }
    scratch<double> evidence(octaves);
    for (std::size_t octave = 0; octave < evidence.size(); ++octave) {
        matrix whole = scaled(power, covariance(looks, lowest * (1 << octave)));
        whole.add_to_diagonal(1);
        evidence[octave] =
            -series * log_determinant(whole) - trace_product(ridge_inverse(whole, 0), scatter);
    }
    // The modes are not as independent as that, and a shift that is too low costs more than one
    // that is too high. So temper the evidence, and take the posterior RMS of the shift.
    const double best = *std::max_element(evidence.begin(), evidence.end());
    double sum = 0;
    double total = 0;
    for (std::size_t octave = 0; octave < evidence.size(); ++octave) {
        const double weight = std::exp(0.3 * (evidence[octave] - best));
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
    const auto modes = static_cast<int>(strong_modes(powers).sum());
    const auto at_lag = [&](std::size_t lag) {
        double cross = 0;
        double energy = 0;
        double squares = 0;
        const std::size_t step = divide_up(looks.size() - lag, most_pairs);
        for (std::size_t i = lag; i < looks.size(); i += step) {
            const matrix& early = looks[i - lag].modes;
            const matrix& late = looks[i].modes;
            const double own =
                std::sqrt((overlap_of(early, early, modes) * overlap_of(late, late, modes)).real());
            cross += std::abs(overlap_of(late, early, modes));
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
