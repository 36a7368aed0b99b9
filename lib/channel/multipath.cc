// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/multipath.h"

#include "support/interpolation.h"
#include "support/require.h"
#include "support/vector_maths.h"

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
    add_filtered(samples, route.weights, d_delayed);
    return d_delayed;
}

void multipath::apply(const sample_buffer& input,
                      const fading::segment& gains,
                      std::int64_t count,
                      sample_buffer& output)
{
    const std::int64_t first = output.end();
    const auto elapsed = static_cast<int>(first - gains.start);
    output.append_zeros(count);
    for (std::size_t p = 0; p < d_paths.size(); ++p) {
        const path& route = d_paths[p];
        const std::int64_t needed = count + static_cast<std::int64_t>(route.weights.size()) - 1;
        for (int t = 0; t < input.streams(); ++t) {
            const auto signal = delayed(route, input.read(t, first + route.offset, needed));
            for (int r = 0; r < output.streams(); ++r) {
                const std::size_t pair = (p * output.streams() + r) * input.streams() + t;
                add_scaled(signal,
                           gains.gains[pair],
                           gains.slopes[pair],
                           elapsed,
                           output.write(r, first, count));
            }
        }
    }
}

} // namespace gr::mimo::channel
