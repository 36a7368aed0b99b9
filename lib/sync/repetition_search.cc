// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/repetition_search.h"

#include <algorithm>
#include <utility>

namespace gr::mimo::sync {
namespace {

//! Noise passes the threshold about once in exp(this) windows.
constexpr double rarity = 10;
//! The Barker code's side lobes reach a quarter of the peak, and with noise stay under this share.
constexpr double side_lobe_share = 0.5;
//! Neither noise nor a payload repeats this strongly, even on one antenna.
constexpr double beyond_chance = 0.6;
//! From 7.5 dB up, one antenna alone places a peak as well as all of them do.
constexpr double lone_strength = 0.85;
//! Another measure of a peak replaces the usual one if it is so many times as strong.
constexpr double clearly_stronger = 1.3;
//! Only a preamble of such a strength is recentred: a stronger one has met no step of the gain, and
//! a weaker one may be noise.
constexpr std::pair stepped_strength{0.22, 0.75};

//! A gain step within the preamble makes one period the loudest, and the peak then shuns that
//! period. Correlation coefficients taken pair by pair know no gain, and find the true place.
repetition recentred(const sample_buffer& buffer,
                     const repetition& found,
                     int period,
                     const preamble::sign_list& signs)
{
    constexpr int hops = period_correlator::hops_per_period;
    constexpr int reach = 2 * hops + 1;
    constexpr int pairs = 2 * reach + 1 + (preamble::repeats - 2) * hops;
    const std::size_t hop = period / hops;
    const std::int64_t first = found.start - static_cast<std::int64_t>(reach * hop);
    if (found.strength < stepped_strength.first || found.strength > stepped_strength.second ||
        first < buffer.begin()) {
        return found;
    }
    std::array<std::complex<double>, pairs> coefficients{};
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const auto samples =
            buffer.read(antenna, first, static_cast<std::int64_t>((pairs - 1 + 2 * hops) * hop));
        raw_scratch<gr_complex> centred(samples.size());
        subtract_mean(samples, centred);
        for (std::size_t pair = 0; pair < pairs; ++pair) {
            const span<const gr_complex> early(&centred[pair * hop], hops * hop);
            const span<const gr_complex> late(&centred[(pair + hops) * hop], hops * hop);
            const double energies = double{inner(early, early).real()} * inner(late, late).real();
            coefficients[pair] +=
                std::complex<double>(inner(late, early)) / std::sqrt(energies + 1e-300);
        }
    }
    repetition best = found;
    double highest = std::max(beyond_chance, clearly_stronger * found.strength);
    for (int shift = 0; shift <= 2 * reach; ++shift) {
        std::complex<double> sum;
        for (int k = 0; k + 1 < preamble::repeats; ++k) {
            sum += double{signs[k] * signs[k + 1]} * coefficients[shift + k * hops];
        }
        if (const double strength = std::abs(sum) / ((preamble::repeats - 1) * buffer.streams());
            strength > highest) {
            highest = strength;
            best = {
                first + static_cast<std::int64_t>(shift * hop), strength, std::arg(sum) / two_pi};
        }
    }
    return best;
}

} // namespace

repetition_search::repetition_search(int period,
                                     const preamble::sign_list& signs,
                                     int quiet_periods,
                                     int rx)
    : d_period(period),
      d_signs(signs),
      d_quiet_periods(quiet_periods),
      d_correlator(period, signs, rx)
{
}

bool repetition_search::pending() const
{
    constexpr double near_0_db = 0.45;
    return d_best && d_best->strength > near_0_db;
}

std::int64_t repetition_search::latency() const
{
    return std::int64_t{preamble::repeats + d_quiet_periods} * d_period;
}

void repetition_search::restart(std::int64_t first)
{
    d_correlator.reset();
    d_position = divide_up<std::int64_t>(std::max<std::int64_t>(first, 0), d_correlator.hop()) *
                 d_correlator.hop();
    d_earliest = first > 0 ? first : std::numeric_limits<std::int64_t>::min();
    d_count = d_next = 0;
    d_best = d_last = std::nullopt;
}

void repetition_search::consider(std::complex<double> coefficient)
{
    const double strength = std::sqrt(std::norm(coefficient));
    const std::int64_t start = d_position - std::int64_t{preamble::repeats} * d_period;
    const bool side_lobe = d_last &&
                           start < d_last->start + std::int64_t{preamble::repeats} * d_period &&
                           strength < side_lobe_share * d_last->strength;
    if (!side_lobe && start >= d_earliest && (!d_best || strength > d_best->strength)) {
        d_best = {start, strength, 0};
        d_best_coefficient = coefficient;
    }
}

std::optional<repetition> repetition_search::next(const sample_buffer& buffer)
{
    const int hop = d_correlator.hop();
    const double threshold = rarity / ((preamble::repeats - 1) * d_period);
    while (d_position + hop <= buffer.end()) {
        if (d_next == d_count) {
            d_next = 0;
            d_count = std::min<std::size_t>((buffer.end() - d_position) / hop,
                                            period_correlator::most_hops);
            d_correlator.correlate(buffer, d_position, d_count, d_windows);
        }
        const std::complex<double> sum(d_windows.real[d_next], d_windows.imag[d_next]);
        const std::complex<double> best(d_windows.best_real[d_next], d_windows.best_imag[d_next]);
        const double live = d_windows.live[d_next++];
        d_position += hop;
        // An antenna that is unconnected, late or mirrored must not hide what another shows.
        if (std::norm(best) > lone_strength * lone_strength &&
            std::norm(best * live) > std::norm(clearly_stronger * sum)) {
            consider(best);
        } else if (std::norm(sum) > threshold * live) {
            consider(sum / live);
        }
        if (d_best && d_best->start <= horizon()) {
            d_best->rotation = std::arg(d_best_coefficient) / two_pi;
            d_last = recentred(buffer, *d_best, d_period, d_signs);
            d_best.reset();
            return d_last;
        }
    }
    return std::nullopt;
}

} // namespace gr::mimo::sync
