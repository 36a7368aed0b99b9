// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/repetition_search.h"

#include <algorithm>
#include <utility>

namespace gr::mimo::sync {
namespace {

//! Noise passes the threshold about once in exp(this) windows.
constexpr double rarity = 10;
//! A peak must be the highest for this many periods, which covers its leading side lobes.
constexpr int quiet_periods = 3;

} // namespace

repetition_search::repetition_search(int period, int rx)
    : d_period(period),
      d_hop(period / hops_per_period),
      d_antennas(rx)
{
}

std::int64_t repetition_search::latency() const
{
    return std::int64_t{preamble::repeats + quiet_periods} * d_period;
}

void repetition_search::add_hop(const sample_buffer& buffer, int antenna)
{
    const auto* now =
        reinterpret_cast<const float*>(buffer.read(antenna, d_position, d_hop).data());
    const auto* before =
        reinterpret_cast<const float*>(buffer.read(antenna, d_position - d_period, d_hop).data());
    float real = 0;
    float imag = 0;
    float in_phase = 0;
    float quadrature = 0;
    float power = 0;
#pragma omp simd reduction(+ : real, imag, in_phase, quadrature, power)
    for (std::ptrdiff_t n = 0; n < d_hop; ++n) {
        const float i = now[2 * n];
        const float q = now[2 * n + 1];
        real += i;
        imag += q;
        in_phase += i * before[2 * n] + q * before[2 * n + 1];
        quadrature += q * before[2 * n] - i * before[2 * n + 1];
        power += i * i + q * q;
    }

    // Windows are summed afresh from hops. A running sum would remember a loud burst's rounding.
    antenna_history& past = d_antennas[antenna];
    past.hops[d_hops % hops_per_period] = {{real, imag}, {in_phase, quadrature}, power};
    sums period;
    for (const sums& hop : past.hops) {
        period.value += hop.value;
        period.product += hop.product;
        period.power += hop.power;
    }
    past.periods[d_hops % history] = period;
}

std::optional<std::complex<double>> repetition_search::correlation(int antenna) const
{
    const auto period = [&](int repeat) -> const sums& {
        const std::size_t back =
            static_cast<std::size_t>(preamble::repeats - 1 - repeat) * hops_per_period;
        return d_antennas[antenna].periods[(d_hops - back) % history];
    };
    std::complex<double> mean;
    for (int repeat = 0; repeat < preamble::repeats; ++repeat) {
        mean += period(repeat).value;
    }
    mean /= preamble::repeats * d_period;

    // Dividing by the loudest period keeps a window that only touches a burst from scoring high.
    const double dc_energy = d_period * std::norm(mean);
    std::complex<double> product;
    double loudest = 0;
    for (int repeat = 0; repeat < preamble::repeats; ++repeat) {
        const std::complex<double> cross = period(repeat).value * std::conj(mean);
        loudest = std::max(loudest, period(repeat).power - 2 * cross.real() + dc_energy);
        if (repeat > 0) {
            const double sign = preamble::signs[repeat] * preamble::signs[repeat - 1];
            product += sign * (period(repeat).product - cross -
                               mean * std::conj(period(repeat - 1).value));
        }
    }
    // What remains of pure DC is rounding error.
    if (loudest <= 2e-6 * dc_energy) {
        return std::nullopt;
    }
    return product / ((preamble::repeats - 1) * loudest);
}

std::optional<repetition> repetition_search::next(const sample_buffer& buffer)
{
    while (d_position + d_hop <= buffer.end()) {
        std::complex<double> sum;
        int live = 0;
        for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
            add_hop(buffer, antenna);
            if (const auto value = correlation(antenna)) {
                sum += *value;
                ++live;
            }
        }
        d_position += d_hop;
        ++d_hops;

        if (std::norm(sum) * (preamble::repeats - 1) * d_period > rarity * live) {
            const double strength = std::abs(sum) / live;
            const std::int64_t start = d_position - std::int64_t{preamble::repeats} * d_period;
            const bool side_lobe =
                d_last && start < d_last->start + std::int64_t{preamble::repeats} * d_period &&
                strength < 0.5 * d_last->strength;
            if (!side_lobe && (!d_best || strength > d_best->strength)) {
                d_best = {start, strength, std::arg(sum) / two_pi};
            }
        }
        if (d_best && d_best->start <= horizon()) {
            d_last = std::exchange(d_best, std::nullopt);
            return d_last;
        }
    }
    return std::nullopt;
}

} // namespace gr::mimo::sync
