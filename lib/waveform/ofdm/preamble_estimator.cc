// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/preamble_estimator.h"

#include <numeric>

namespace gr::mimo::ofdm {

preamble_estimator::preamble_estimator(const layout& frame_layout)
    : d_layout(frame_layout),
      d_earliest(-frame_layout.config().cyclic_prefix / 4 - 2),
      d_taps(frame_layout.config().cyclic_prefix - 2 * d_earliest),
      d_forward(frame_layout.preamble().period),
      d_inverse(frame_layout.preamble().period),
      d_symbol_forward(frame_layout.config().fft_size)
{
    const sync::preamble& pattern = d_layout.preamble();
    for (int antenna = 0; antenna < pattern.tx; ++antenna) {
        d_matchers.push_back(d_spectra.emplace_back(pattern.spectrum(antenna)));
        for (gr_complex& value : d_matchers.back()) {
            value = std::conj(value) / static_cast<float>(pattern.period);
        }
    }
}

span<const gr_complex> preamble_estimator::match(span<const gr_complex> residual, int t)
{
    mix(residual, 0, d_matchers[t], d_inverse.input());
    return d_inverse.run();
}

scratch<float> preamble_estimator::tap_shares(span<const gr_complex> residuals, double noise)
{
    const int period = d_layout.preamble().period;
    scratch<float> profile(period);
    for (std::size_t first = 0; first < residuals.size(); first += period) {
        for (int t = 0; t < d_layout.config().tx; ++t) {
            add_powers(match(residuals.subspan(first, period), t), profile);
        }
    }
    // Beyond the paths lie noise and the other antennas, of which the fit leaves a little.
    constexpr float left_by_fit = 0.02F;
    constexpr float hidden_tap = 0.1F; // of that floor, which a tap may have and not show
    float floor = 1e-30F;
    for (int tap = d_taps; tap < period; ++tap) {
        floor += profile[wrap(d_earliest + tap, period)] / static_cast<float>(period - d_taps);
    }
    const double pairs = static_cast<double>(residuals.size()) / period * d_layout.config().tx;
    const auto disturbance = static_cast<float>(pairs * noise / period + left_by_fit * floor);
    scratch<float> shares(d_taps);
    for (int tap = 0; tap < d_taps; ++tap) {
        const float power =
            std::max(profile[wrap(d_earliest + tap, period)] - floor, hidden_tap * floor);
        shares[tap] = power / (power + disturbance);
    }
    return shares;
}

void preamble_estimator::fit(const folded_preamble& preamble, double noise_variance)
{
    constexpr int sweeps = 2;
    const int tx = d_layout.config().tx;
    const std::size_t period = d_layout.preamble().period;
    const std::size_t pairs = preamble.received.size() / period * tx;
    scratch<gr_complex> residuals(preamble.received.size());
    add_scaled(preamble.received, 1 / preamble.amplitude, 0, 0, residuals);
    const scratch<float> shares =
        tap_shares(residuals, noise_variance / (preamble.amplitude * preamble.amplitude));

    scratch<gr_complex> taps(pairs * d_taps);
    raw_scratch<gr_complex> heard(period);
    const span<gr_complex> changes = d_forward.input();
    std::fill(changes.begin(), changes.end(), gr_complex{});
    for (std::size_t step = 0; step < sweeps * pairs; ++step) {
        const std::size_t pair = step % pairs;
        const auto residual = span<gr_complex>(residuals).subspan(pair / tx * period, period);
        const span<const gr_complex> matched = match(residual, static_cast<int>(pair % tx));
        for (int tap = 0; tap < d_taps; ++tap) {
            const std::size_t delay = (d_earliest + tap) & (period - 1);
            gr_complex& own = taps[pair * d_taps + tap];
            const gr_complex next = shares[tap] * (own + matched[delay]);
            changes[delay] = next - std::exchange(own, next);
        }
        mix(d_forward.run(), 0, d_spectra[pair % tx], heard);
        add_scaled(heard, -1, 0, 0, residual);
    }

    const std::vector<int>& bins = d_layout.bins();
    const span<gr_complex> padded = d_symbol_forward.input();
    d_response.reshape(2 * pairs, bins.size());
    std::fill(padded.begin(), padded.end(), gr_complex{});
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        for (int tap = 0; tap < d_taps; ++tap) {
            padded[(d_earliest + tap) & (padded.size() - 1)] = taps[pair * d_taps + tap];
        }
        const span<const gr_complex> response = d_symbol_forward.run();
        for (std::size_t k = 0; k < bins.size(); ++k) {
            d_response.set(pair, k, response[bins[k] & (padded.size() - 1)]);
        }
    }
}

void preamble_estimator::estimate(beliefs& state)
{
    const grid& values = state.values;
    state.channel.reshape(d_response.rows(), values.open_cells());
    state.precision.reshape(1, values.open_cells());
    for (std::size_t symbol = values.first; symbol < values.symbols.size(); ++symbol) {
        state.channel.copy_columns(
            d_response, 0, values.carriers(), (symbol - values.first) * values.carriers());
        state.set_error(symbol, misfit * values.tx);
    }
}

} // namespace gr::mimo::ofdm
