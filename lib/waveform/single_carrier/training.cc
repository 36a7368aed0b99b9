// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/single_carrier/training.h"

#include "support/interpolation.h"
#include "support/small_matrix.h"
#include "support/vector_maths.h"

namespace gr::mimo::carrier {

// What lies before and after the preamble reaches its first and last few symbols.
training::training(const pulse& link_pulse)
    : d_first(4 - link_pulse.first_symbol() / link_pulse.config().samples_per_symbol),
      d_length(static_cast<int>(-6 - d_first))
{
    const int tx = link_pulse.config().tx;
    const int step = link_pulse.config().samples_per_symbol;
    for (std::vector<gr_complex>& samples : link_pulse.preamble().samples()) {
        samples.insert(samples.begin(), link_pulse.reach(), {});
        samples.resize(samples.size() + 2 * link_pulse.reach());
        std::vector<gr_complex>& symbols = d_symbols.emplace_back();
        for (std::int64_t symbol = d_first; symbol < 0; ++symbol) {
            const auto window = span<const gr_complex>(samples).subspan(
                link_pulse.first_symbol() + symbol * step, 2 * link_pulse.reach() + 1);
            symbols.push_back(weighted_sum(window, link_pulse.taps(0)) / static_cast<float>(step));
        }
    }
    const auto used = [&](int t) {
        return span<const gr_complex>(d_symbols[t]).subspan(0, d_length);
    };
    small_matrix gram(tx, tx);
    for (int i = 0; i < tx * tx; ++i) {
        gram(i / tx, i % tx) = inner(used(i / tx), used(i % tx));
    }
    gram = positive_inverse(gram);
    d_inverse.assign(tx, std::vector<gr_complex>(d_length));
    for (int i = 0; i < tx * tx; ++i) {
        add_scaled(
            used(i % tx), static_cast<gr_complex>(gram(i / tx, i % tx)), 0, 0, d_inverse[i / tx]);
    }
}

std::vector<gr_complex> training::symbols() const
{
    std::vector<gr_complex> all;
    for (const auto& antenna : d_symbols) {
        all.insert(all.end(), antenna.begin(), antenna.end());
    }
    return all;
}

double training::fit(span<const gr_complex> received, span<gr_complex> channel) const
{
    double left = inner(received, received).real();
    for (std::size_t t = 0; t < channel.size(); ++t) {
        channel[t] = inner(received, d_inverse[t]);
        left -= (std::conj(channel[t]) * inner(received, {d_symbols[t].data(), received.size()}))
                    .real();
    }
    return std::max(left, 0.0);
}

} // namespace gr::mimo::carrier
