// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/quick_tracker.h"

#include <numeric>

namespace gr::mimo::hbkf {
namespace {

//! Jakes fading at a hundredth of a cycle per block, until the slopes show otherwise.
constexpr double first_pace = 2e-3;
constexpr double lowest_pace = 1e-6;

} // namespace

quick_tracker::quick_tracker(span<const int> bins, int fft_size, int cyclic_prefix, int tx)
    : block_tracker(tx),
      d_basis(bins, fft_size, cyclic_prefix),
      d_carriers(bins.size())
{
}

void quick_tracker::start(double noise_variance)
{
    d_empty = true;
    d_noise = noise_variance;
    d_pace = first_pace;
    d_value_error = d_basis.powers();
    d_shared_error = 0 * d_basis.powers();
    d_slope_error = d_pace * d_basis.powers();
}

void quick_tracker::predict(double elapsed)
{
    // The slope walks at random, and is renewed in the time that the channel takes to change.
    const real_vector walk = 2 * std::pow(d_pace, 1.5) * elapsed * d_basis.powers();
    accumulate(d_values, d_slopes, elapsed);
    d_value_error += elapsed * (2 * d_shared_error + elapsed * (d_slope_error + walk / 3));
    d_shared_error += elapsed * (d_slope_error + walk / 2);
    d_slope_error += walk;
}

void quick_tracker::publish(std::size_t count)
{
    d_basis.synthesise(d_values, d_channel.response);
    const double drift = d_pace * static_cast<double>(count * count - 1) / 12;
    raw_scratch<float> variance(d_carriers);
    variance.fill(static_cast<float>(d_value_error.sum() / d_basis.width() + drift));
    rate_channel(d_code, variance, static_cast<float>(d_noise), d_channel);
}

void quick_tracker::correct(const block_rows& group)
{
    fit_channel(d_code, group, d_found, d_fit);
    const std::size_t rows = d_fit.rows() - 1;
    float* steps = d_fit.row(rows);
    const float weight =
        std::accumulate(steps, steps + d_carriers, 1e-9F) / static_cast<float>(d_carriers);
    if (d_empty) {
        d_channel.response.reset(rows, d_carriers);
    }
    double squares = 0; // of the steps, each over its weight
    for (std::size_t k = 0; k < d_carriers; ++k) {
        const float divisor = std::max(weight, steps[k] / 1.5F);
        squares += steps[k] / (divisor * divisor);
        steps[k] /= divisor;
    }
    for (std::size_t row = 0; row < rows; ++row) {
        const float* expected = d_channel.response.row(row);
        float* seen = d_fit.row(row);
#pragma omp simd
        for (std::size_t k = 0; k < d_carriers; ++k) {
            seen[k] = (seen[k] - expected[k]) * steps[k];
        }
    }
    const matrix bands = d_basis.to_bands(d_fit);
    const matrix surprise = d_basis.analyse(bands);
    if (d_empty) {
        d_values = d_slopes = matrix(surprise.rows(), surprise.cols());
    }
    const double outside = trace_product(bands, bands) - trace_product(surprise, surprise);
    if (const int spare = bands.rows() - surprise.rows();
        spare >= 4 && std::isnormal(outside * squares)) {
        const double measured =
            outside / (spare * bands.cols()) * static_cast<double>(d_carriers) / squares;
        d_noise = std::max(d_noise + (d_empty ? 0.5 : 0.25) * (measured - d_noise), 1e-6);
    }
    d_empty = false;

    const real_vector total = d_value_error + d_noise / weight;
    const real_vector value_gain = d_value_error / total;
    const real_vector slope_gain = d_shared_error / total;
    accumulate(d_values, scaled(value_gain, surprise, {}));
    accumulate(d_slopes, scaled(slope_gain, surprise, {}));
    d_slope_error -= slope_gain * d_shared_error;
    d_shared_error *= 1 - value_gain;
    d_value_error *= 1 - value_gain;

    // One step of EM, in which the modes that noise hides keep the old value.
    const double pace =
        (trace_product(d_slopes, d_slopes) / d_slopes.cols() + d_slope_error.sum()) /
        d_basis.powers().sum();
    d_pace = std::isfinite(pace) ? std::clamp(pace, lowest_pace, 1.0) : d_pace;
    publish(group.count);
}

void quick_tracker::learn_from_pilots(const block_rows& group, double elapsed)
{
    if (!d_empty) {
        predict(elapsed);
        publish(group.count);
    }
    assume_pilots(d_code, group, d_carriers, d_found);
    correct(group);
}

void quick_tracker::learn(const block_rows& group, const constellation& points, double elapsed)
{
    predict(elapsed);
    publish(group.count);
    detect(group, points);
    correct(group);
}

double quick_tracker::still_blocks(double tolerance) const
{
    return std::sqrt(4 * tolerance / d_pace);
}

} // namespace gr::mimo::hbkf
