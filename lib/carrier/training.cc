// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/training.h"

#include "support/interpolation.h"
#include "support/small_matrix.h"
#include "support/vector_maths.h"

namespace gr::mimo::carrier {

// What lies before and after the preamble reaches its first and last few symbols.
training::training(const pulse& shape)
    : d_first(4 - shape.first_symbol() / shape.config().samples_per_symbol),
      d_length(static_cast<int>(-6 - d_first))
{
    const int tx = shape.config().tx;
    const int step = shape.config().samples_per_symbol;
    for (std::vector<gr_complex>& samples : shape.preamble().samples()) {
        samples.insert(samples.begin(), shape.reach(), {});
        samples.resize(samples.size() + shape.reach());
        std::vector<gr_complex>& symbols = d_symbols.emplace_back();
        for (std::int64_t symbol = d_first; symbol < d_first + d_length; ++symbol) {
            const auto window = span<const gr_complex>(samples).subspan(
                shape.first_symbol() + symbol * step, 2 * shape.reach() + 1);
            symbols.push_back(weighted_sum(window, shape.taps(0)) / static_cast<float>(step));
        }
    }
    small_matrix gram(tx, tx);
    for (int i = 0; i < tx * tx; ++i) {
        gram(i / tx, i % tx) = inner(d_symbols[i / tx], d_symbols[i % tx]);
    }
    gram = positive_inverse(gram);
    d_inverse.assign(tx, std::vector<gr_complex>(d_length));
    for (int i = 0; i < tx * tx; ++i) {
        add_scaled(d_symbols[i % tx],
                   static_cast<gr_complex>(gram(i / tx, i % tx)),
                   0,
                   0,
                   d_inverse[i / tx]);
    }
}

double training::fit(span<const gr_complex> received, span<gr_complex> channel) const
{
    double left = inner(received, received).real();
    for (std::size_t t = 0; t < channel.size(); ++t) {
        channel[t] = inner(received, d_inverse[t]);
        left -= (std::conj(channel[t]) * inner(received, d_symbols[t])).real();
    }
    return std::max(left, 0.0);
}

} // namespace gr::mimo::carrier
