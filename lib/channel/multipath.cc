// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/multipath.h"

#include "support/interpolation.h"
#include "support/require.h"

#include <algorithm>

namespace gr::mimo::channel {

multipath::multipath(const std::vector<double>& delays)
{
    for (const double delay : delays) {
        require_range("delays", delay, 0.0, 1e6);
        const double whole = std::ceil(delay - 1e-9);
        path& route = d_paths.emplace_back(path{-static_cast<std::int64_t>(whole), {1.0F}});
        if (whole - delay > 1e-9) {
            const interpolation_taps weights = interpolation_weights(whole - delay);
            route.weights.assign(weights.begin(), weights.end());
            route.offset -= interpolation_reach - 1;
        }
        d_memory = std::max(d_memory, -route.offset);
        d_lookahead = std::max(d_lookahead,
                               route.offset + static_cast<std::int64_t>(route.weights.size()) - 1);
    }
}

span<const gr_complex> multipath::delayed(const path& route, span<const gr_complex> samples)
{
    if (route.weights.size() == 1) {
        return samples;
    }
    d_delayed.assign(samples.size() + 1 - route.weights.size(), {});
    auto* sum = reinterpret_cast<float*>(d_delayed.data());
    for (std::size_t tap = 0; tap < route.weights.size(); tap += 4) {
        const auto* parts = reinterpret_cast<const float*>(&samples[tap]);
        const float* weight = &route.weights[tap];
#pragma omp simd
        for (std::size_t i = 0; i < 2 * d_delayed.size(); ++i) {
            sum[i] += weight[0] * parts[i] + weight[1] * parts[i + 2] + weight[2] * parts[i + 4] +
                      weight[3] * parts[i + 6];
        }
    }
    return d_delayed;
}

void multipath::apply(const sample_buffer& input,
                      const fading::segment& gains,
                      std::int64_t count,
                      sample_buffer& output)
{
    const std::int64_t first = output.end();
    const auto elapsed = static_cast<int>(first - gains.start);
    const auto length = static_cast<int>(count);
    output.append_zeros(count);
    for (std::size_t p = 0; p < d_paths.size(); ++p) {
        const path& route = d_paths[p];
        const std::int64_t needed = count + static_cast<std::int64_t>(route.weights.size()) - 1;
        for (int t = 0; t < input.streams(); ++t) {
            const auto signal = delayed(route, input.read(t, first + route.offset, needed));
            for (int r = 0; r < output.streams(); ++r) {
                const std::size_t pair = (p * output.streams() + r) * input.streams() + t;
                const gr_complex gain = gains.gains[pair];
                const gr_complex slope = gains.slopes[pair];
                const auto sum = output.write(r, first, count);
                for (int n = 0; n < length; ++n) {
                    sum[n] += (gain + static_cast<float>(elapsed + n) * slope) * signal[n];
                }
            }
        }
    }
}

} // namespace gr::mimo::channel
