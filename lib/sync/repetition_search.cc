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
      d_correlator(period, rx)
{
}

std::int64_t repetition_search::latency() const
{
    return std::int64_t{preamble::repeats + quiet_periods} * d_period;
}

void repetition_search::consider(std::complex<double> sum, double live)
{
    const double strength = std::sqrt(std::norm(sum)) / live;
    const std::int64_t start = d_position - std::int64_t{preamble::repeats} * d_period;
    const bool side_lobe = d_last &&
                           start < d_last->start + std::int64_t{preamble::repeats} * d_period &&
                           strength < 0.5 * d_last->strength;
    if (!side_lobe && (!d_best || strength > d_best->strength)) {
        d_best = {start, strength, std::arg(sum) / two_pi};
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
        const double live = d_windows.live[d_next++];
        d_position += hop;
        if (std::norm(sum) > threshold * live) {
            consider(sum, live);
        }
        if (d_best && d_best->start <= horizon()) {
            d_last = std::exchange(d_best, std::nullopt);
            return d_last;
        }
    }
    return std::nullopt;
}

} // namespace gr::mimo::sync
