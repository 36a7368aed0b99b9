// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/window_placer.h"

#include "support/ranked.h"
#include "support/vector_maths.h"

#include <algorithm>

namespace gr::mimo::ofdm {

window_placer::window_placer(numerology shape)
    : d_shape(std::move(shape)),
      d_inverse(d_shape.fft_size)
{
    // Without a taper, a strong path's side lobes would pass for paths outside the prefix.
    for (const int bin : d_shape.bins) {
        d_taper.push_back(static_cast<float>(1 + turn(bin / (d_shape.carriers() + 2.0)).real()));
    }
}

void window_placer::measure_profile(span<const gr_complex> response)
{
    const int size = d_shape.fft_size;
    const std::size_t pairs = response.size() / size;
    d_profile.assign(size, 0);
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        const span<gr_complex> spectrum = d_inverse.input();
        std::fill(spectrum.begin(), spectrum.end(), gr_complex{});
        for (std::size_t k = 0; k < d_taper.size(); ++k) {
            const int bin = d_shape.bins[k] & (size - 1);
            spectrum[bin] = d_taper[k] * response[bin * pairs + pair];
        }
        // the gap would spread over all delays, and hide weak paths
        if (!std::binary_search(d_shape.bins.begin(), d_shape.bins.end(), 0)) {
            spectrum[0] = (spectrum[1] + spectrum[size - 1]) / 2.0F;
        }
        add_powers(d_inverse.run(), d_profile);
    }

    // At least half of all delays hold noise alone, so the lower quartile measures it. A sum
    // over few antenna pairs scatters more, and needs a wider margin.
    const double threshold = ranked(d_profile, size / 4) * (2 + 30.0 / static_cast<double>(pairs));
    std::replace_if(
        d_profile.begin(),
        d_profile.end(),
        [threshold](double power) { return power < threshold; },
        0.0F);
}

int window_placer::shift(span<const gr_complex> response)
{
    measure_profile(response);
    const int size = d_shape.fft_size;
    const int prefix = d_shape.cyclic_prefix;

    // Interference grows with a path's power times its distance outside the prefix. A faint pull
    // to the first third breaks ties, and leaves room for echoes that are too weak to be seen.
    // The sum is convex, so walk downhill.
    const double pull = 1e-3 / prefix;
    const auto cost = [&](int shift) {
        double total = 0;
        for (int delay = prefix / 2 - size / 2; delay < prefix / 2 + size / 2; ++delay) {
            const double offset = std::abs(delay - shift - prefix / 2.0);
            const double stray = delay - shift - prefix / 3.0;
            total += d_profile[delay & (size - 1)] *
                     (std::max(offset - prefix / 2.0, 0.0) + pull * stray * stray);
        }
        return total;
    };
    int best = 0;
    double lowest = cost(0);
    for (int step = size / 4; step > 0; step /= 2) {
        for (const int candidate : {best - step, best + step}) {
            if (const double value = std::abs(candidate) <= prefix ? cost(candidate) : lowest;
                value < lowest) {
                lowest = value;
                best = candidate;
            }
        }
    }
    return best;
}

} // namespace gr::mimo::ofdm
