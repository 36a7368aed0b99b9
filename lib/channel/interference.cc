// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/interference.h"

#include "support/require.h"

#include <numeric>

namespace gr::mimo::channel {
namespace {

//! A low-pass filter with a Blackman window, whose noise has unit power.
std::vector<float> low_pass(double bandwidth)
{
    const int reach =
        bandwidth < 1 ? static_cast<int>(std::clamp(8 / bandwidth, 128.0, 1024.0)) : 0;
    std::vector<float> taps;
    for (int lag = -reach; lag <= reach; ++lag) {
        const double angle = two_pi / 2 * lag;
        const double window =
            0.42 + 0.5 * std::cos(angle / (reach + 1)) + 0.08 * std::cos(2 * angle / (reach + 1));
        taps.push_back(static_cast<float>(
            window * (lag == 0 ? bandwidth : std::sin(angle * bandwidth) / angle)));
    }
    const float length =
        std::sqrt(std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0F));
    for (float& tap : taps) {
        tap /= length;
    }
    return taps;
}

} // namespace

interference::interference(const interferer& settings, int rx, std::uint64_t seed)
    : d_settings(settings),
      d_random(seed),
      d_source(d_random())
{
    require_range("power_db", settings.power_db, -100.0, 100.0);
    require_range("frequency", settings.frequency, -0.5, 0.5);
    require(settings.bandwidth == 0 || (settings.bandwidth >= 1e-3 && settings.bandwidth <= 1),
            "bandwidth=",
            settings.bandwidth,
            " must be 0 for a tone, or from 0.001 to 1 cycles per sample");
    require_range("duration", settings.duration, 0, std::numeric_limits<int>::max());
    require(settings.duration == 0 ? settings.interval == 0
                                   : settings.interval >= settings.duration,
            "interval=",
            settings.interval,
            " needs a duration from 1 sample up to it, and duration=",
            settings.duration);
    for (int r = 0; r < rx; ++r) {
        d_direction.emplace_back(std::pow(10, settings.power_db / 20) * turn(d_random.uniform()));
    }
    if (settings.bandwidth > 0) {
        d_taps = low_pass(settings.bandwidth);
        d_history.resize(2 * d_taps.size());
        for (std::size_t n = 0; n < d_taps.size(); ++n) {
            draw_noise();
        }
    }
}

gr_complex interference::draw_noise()
{
    d_history[d_oldest] = d_history[d_oldest + d_taps.size()] = d_source();
    d_oldest = (d_oldest + 1) % d_taps.size();
    return std::inner_product(d_taps.begin(), d_taps.end(), &d_history[d_oldest], gr_complex{});
}

gr_complex interference::next()
{
    const std::int64_t now = d_sample++;
    if (const int duration = d_settings.duration; duration > 0) {
        const int interval = d_settings.interval;
        if (now % interval == 0) {
            d_burst_start =
                now + static_cast<std::int64_t>(d_random.uniform() * (interval - duration));
        }
        if (now < d_burst_start || now >= d_burst_start + duration) {
            return 0;
        }
    }
    const auto carrier =
        static_cast<gr_complex>(turn(d_settings.frequency * static_cast<double>(now)));
    return d_taps.empty() ? carrier : carrier * draw_noise();
}

} // namespace gr::mimo::channel
