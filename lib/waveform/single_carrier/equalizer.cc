// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/single_carrier/equalizer.h"

#include "support/vector_maths.h"

namespace gr::mimo::carrier {

using hbkf::matrix;

equalizer::equalizer(const pulse& link_pulse)
    : d_tx(link_pulse.config().tx),
      d_rx(link_pulse.config().rx),
      d_stride(link_pulse.config().samples_per_symbol / 2)
{
    const span<const float> taps = link_pulse.taps(0);
    for (std::size_t lag = 0; lag < taps.size(); lag += d_stride) {
        const std::size_t count = taps.size() - lag;
        d_correlations.push_back(dot(taps.subspan(0, count), taps.subspan(lag, count)) /
                                 dot(taps, taps));
    }
}

double equalizer::correlation(int lag) const
{
    const std::size_t index = std::abs(lag);
    return index < d_correlations.size() ? d_correlations[index] : 0;
}

matrix equalizer::fit_taps(span<const gr_complex> received,
                           span<const gr_complex> sent,
                           span<const float> scales,
                           double noise) const
{
    const std::size_t count = received.size() / d_rx;
    const int unknowns = (early_taps + 1 + late_taps) * d_tx;
    const auto delayed = [&](int index) {
        const int delay = (index / d_tx - early_taps) * d_stride;
        return sent.subspan(index % d_tx * (sent.size() / d_tx) + overhang() - delay, count);
    };
    matrix gram(unknowns, unknowns);
    matrix matched(unknowns, d_rx);
    for (int i = 0; i < unknowns; ++i) {
        for (int j = 0; j <= i; ++j) {
            gram.set(i, j, inner(delayed(j), delayed(i)));
            gram.set(j, i, std::conj(gram(i, j)));
        }
        // A tap's power is taken to fall by 5 dB with each half symbol from the main one.
        const double prior = std::pow(0.3, std::abs(i / d_tx - early_taps)) / d_tx;
        gram.set(i, i, gram(i, i).real() + noise / prior);
        for (int r = 0; r < d_rx; ++r) {
            matched.set(i, r, scales[r] * inner(received.subspan(r * count, count), delayed(i)));
        }
    }
    return times(ridge_inverse(gram, 0), matched);
}

void equalizer::fit(span<const gr_complex> received,
                    span<const gr_complex> sent,
                    span<const float> scales,
                    double noise)
{
    const matrix taps = fit_taps(received, sent, scales, noise);
    // The filter's input y is mixing x + n, for x at the offsets from `earliest` on.
    constexpr int length = 2 * half_length + 1;
    constexpr int earliest = -half_length - late_taps;
    constexpr int offsets = length + early_taps + late_taps;
    matrix mixing(length * d_rx, offsets * d_tx);
    matrix wanted(d_rx, offsets * d_tx);
    for (int i = 0; i < taps.rows() * d_rx; ++i) {
        const int r = i % d_rx;
        const int t = i / d_rx % d_tx;
        const int delay = i / d_rx / d_tx - early_taps;
        for (int lag = -half_length; lag <= half_length; ++lag) {
            mixing.set((lag + half_length) * d_rx + r,
                       (lag - delay - earliest) * d_tx + t,
                       taps(i / d_rx, r));
        }
        wanted.set(r, -earliest * d_tx + t, wanted(r, -earliest * d_tx + t) + taps(i / d_rx, r));
    }
    matrix signal(offsets * d_tx, offsets * d_tx, true);
    for (int i = 0; i < signal.rows(); ++i) {
        for (int j = i % d_tx; j < signal.rows(); j += d_tx) {
            signal.set(i, j, correlation(i / d_tx - j / d_tx));
        }
    }
    const matrix shaped = times(mixing, signal);
    matrix cross = times_adjoint(wanted, shaped);
    for (int r = 0; r < d_rx; ++r) {
        cross.set(r, half_length * d_rx + r, cross(r, half_length * d_rx + r) + noise);
    }
    d_filter = times(cross, ridge_inverse(times_adjoint(shaped, mixing), noise));
    for (int i = 0; i < d_rx * d_filter.cols(); ++i) {
        const int r = i % d_rx;
        const int column = i / d_rx;
        const std::complex<double> tap =
            d_filter(r, column) * double{scales[column % d_rx]} / double{scales[r]};
        d_filter.set(r, column, std::isfinite(std::norm(tap)) ? tap : 0);
    }
}

void equalizer::apply(span<const gr_complex> mixed, int chain, span<gr_complex> flat) const
{
    std::fill(flat.begin(), flat.end(), gr_complex{});
    for (int column = 0; column < d_filter.cols(); ++column) {
        const std::size_t first = column % d_rx * (mixed.size() / d_rx) + column / d_rx * d_stride;
        add_scaled(mixed.subspan(first, flat.size()),
                   static_cast<gr_complex>(d_filter(chain, column)),
                   0,
                   0,
                   flat);
    }
}

} // namespace gr::mimo::carrier
