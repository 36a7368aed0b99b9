// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/maths.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/span.h>

#include <array>
#include <vector>

namespace gr::mimo {

//! A band-limited value between samples n and n + 1 needs samples n - reach + 1 to n + reach.
constexpr int interpolation_reach = 16;

using interpolation_taps = std::array<float, 2 * interpolation_reach>;

//! Kaiser-windowed sinc weights for the point `fraction` (0 to 1) past sample n.
//! The error is below -60 dB up to 0.43 cycles per sample.
inline interpolation_taps interpolation_weights(double fraction)
{
    constexpr double beta = 6.8;
    interpolation_taps weights{};
    for (int i = 0; i < 2 * interpolation_reach; ++i) {
        const double offset = i - (interpolation_reach - 1) - fraction;
        const double edge = offset / interpolation_reach;
        const double angle = two_pi / 2 * offset;
        weights[i] = static_cast<float>((offset == 0 ? 1 : std::sin(angle) / angle) *
                                        std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge)) /
                                        std::cyl_bessel_i(0, beta));
    }
    return weights;
}

//! The same weights, from a table.
inline interpolation_taps tabulated_weights(double fraction)
{
    constexpr int phases = 128;
    static const auto table = [] {
        std::vector<interpolation_taps> rows;
        for (int phase = 0; phase <= phases; ++phase) {
            rows.push_back(interpolation_weights(static_cast<double>(phase) / phases));
        }
        return rows;
    }();
    const int phase = std::min(static_cast<int>(fraction * phases), phases - 1);
    const auto rest = static_cast<float>(fraction * phases - phase);
    interpolation_taps weights;
    for (std::size_t i = 0; i < weights.size(); ++i) {
        weights[i] = table[phase][i] + rest * (table[phase + 1][i] - table[phase][i]);
    }
    return weights;
}

inline gr_complex weighted_sum(span<const gr_complex> samples, span<const float> weights)
{
    const auto* parts = reinterpret_cast<const float*>(samples.data());
    float real = 0;
    float imag = 0;
#pragma omp simd reduction(+ : real, imag)
    for (std::size_t i = 0; i < weights.size(); ++i) {
        real += weights[i] * parts[2 * i];
        imag += weights[i] * parts[2 * i + 1];
    }
    return {real, imag};
}

} // namespace gr::mimo
