// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pause_finder.h"

namespace gr::mimo {
namespace {

constexpr int hop = 8;
//! The samples over which the recent power is averaged.
constexpr double level_memory = 192;
//! A log-likelihood ratio that a steady signal reaches once in e^30 samples.
constexpr double proof = 30;
//! Echoes, filters and leakage fill a pause to about this share of the signal.
constexpr double deepest_pause = 0.01;
//! Under this many times the noise, the error in the noise's own measure would decide.
constexpr double least_level = 2;

} // namespace

pause_finder::pause_finder(const sync::preamble& pattern, const sync::burst& found)
    : d_preamble_length(pattern.length()),
      d_independent(std::min(2 * pattern.band_edge, 1.0)),
      d_noise_share(1 / (1 + std::pow(10, found.snr_db() / 10) / (1 + found.interference))),
      d_next(found.start)
{
    for (std::size_t antenna = 0; antenna < found.chains.size(); ++antenna) {
        d_dc[antenna] = found.dc(static_cast<int>(antenna));
    }
}

double pause_finder::power(const sample_buffer& buffer, std::int64_t first, int count) const
{
    double energy = 0;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        for (const gr_complex sample : buffer.read(antenna, first, count)) {
            energy += std::norm(sample - d_dc[antenna]);
        }
    }
    return energy / count;
}

bool pause_finder::read(const sample_buffer& buffer, std::int64_t end)
{
    if (!d_level && d_next + d_preamble_length > end) {
        return false;
    }
    double level = d_level.value_or(0);
    if (!d_level) {
        level = power(buffer, d_next, d_preamble_length);
        d_noise = d_noise_share * level;
        d_next += d_preamble_length;
    }
    for (; d_next + hop <= end; d_next += hop) {
        const double now = d_evidence < proof ? power(buffer, d_next, hop) : 0;
        const double floor = std::max(d_noise, deepest_pause * level);
        if (d_evidence < proof && level > least_level * floor) {
            const double each = std::log(level / floor) - now * (1 / floor - 1 / level);
            d_evidence = std::max(d_evidence + hop * d_independent * each, 0.0);
        }
        // A collision must not raise the level so far that the burst looks like a pause beside it.
        level += d_evidence > 0 ? 0 : (std::min(now, 2 * level) - level) * hop / level_memory;
    }
    d_level = level;
    return d_evidence >= proof;
}

} // namespace gr::mimo
