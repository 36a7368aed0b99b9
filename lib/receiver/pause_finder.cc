// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pause_finder.h"

namespace gr::mimo {
namespace {

constexpr int hop = 8;
//! The samples over which the power is averaged.
constexpr double recent_memory = 48;
constexpr double earlier_memory = 256;
constexpr double usual_memory = 1024;
//! At this share of its earlier power a burst is fading, and a fade's bottom would pass for a
//! pause.
constexpr double faded = 0.4;
//! A log-likelihood ratio that a steady signal reaches once in e^30 samples.
constexpr double proof = 30;
//! Echoes, filters and leakage fill a pause to about this share of the signal.
constexpr double deepest_pause = 0.01;
//! Under this many times the noise, the error in the noise's own measure would decide.
constexpr double least_level = 2;

} // namespace

pause_finder::pause_finder(const sync::burst_shape& shape, const sync::burst& found)
    : d_preamble_length(shape.length),
      d_independent(shape.occupancy()),
      d_noise_share(found.noise_share()),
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
    if (!d_begun && d_next + d_preamble_length <= end) {
        d_begun = true;
        d_usual = d_earlier = d_recent = power(buffer, d_next, d_preamble_length);
        d_noise = d_noise_share * d_usual;
        d_next += d_preamble_length;
    }
    for (; d_begun && d_next + hop <= end; d_next += hop) {
        if (d_evidence < proof) {
            weigh(power(buffer, d_next, hop));
        }
    }
    return d_evidence >= proof;
}

void pause_finder::weigh(double now)
{
    // After a collision, the burst must not look like a pause beside it.
    const double level = std::min(d_recent, d_usual);
    const double floor = std::max(d_noise, deepest_pause * level);
    if (level > least_level * floor && d_recent > faded * d_earlier) {
        const double each = std::log(level / floor) - now * (1 / floor - 1 / level);
        d_evidence = std::max(d_evidence + hop * d_independent * each, 0.0);
    }
    if (d_evidence == 0) {
        d_recent += (now - d_recent) * hop / recent_memory;
        d_earlier += (now - d_earlier) * hop / earlier_memory;
        d_usual += (std::min(now, 4 * d_usual) - d_usual) * hop / usual_memory;
    }
}

} // namespace gr::mimo
