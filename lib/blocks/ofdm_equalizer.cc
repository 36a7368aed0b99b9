// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/hbkf/ofdm_equalizer.h>

#include "support/maths.h"
#include "support/require.h"
#include "support/scratch.h"

#include <algorithm>

namespace gr::mimo::hbkf {

ofdm_equalizer::ofdm_equalizer(int fft_len,
                               digital::constellation_sptr points,
                               const std::vector<std::vector<int>>& occupied_carriers,
                               const std::vector<std::vector<int>>& pilot_carriers,
                               const std::vector<std::vector<gr_complex>>& pilot_symbols,
                               int symbols_skipped,
                               int cyclic_prefix,
                               bool input_is_shifted,
                               bool soft_output)
    : ofdm_equalizer_1d_pilots(fft_len,
                               occupied_carriers,
                               pilot_carriers,
                               pilot_symbols,
                               symbols_skipped,
                               input_is_shifted),
      d_constellation(std::move(points)),
      d_points(d_constellation->points()),
      d_soft_output(soft_output),
      d_first_symbol(symbols_skipped),
      d_next_symbol(symbols_skipped),
      d_pilot_values(pilot_symbols),
      d_tracker(choose_taps(cyclic_prefix, input_is_shifted))
{
    // The base class keeps only as many sets of pilot symbols as there are of pilot carriers, but
    // the transmitter cycles through all of them.
    for (const std::vector<int>& set : pilot_carriers) {
        std::vector<int>& ranks = d_pilot_ranks.emplace_back(fft_len, -1);
        for (std::size_t rank = 0; rank < set.size(); ++rank) {
            ranks[wrap(set[rank] + (input_is_shifted ? fft_len / 2 : 0), fft_len)] =
                static_cast<int>(rank);
        }
    }
}

tracker_config ofdm_equalizer::choose_taps(int cyclic_prefix, bool input_is_shifted)
{
    // The synchroniser puts the paths anywhere in the prefix, and they leak beyond it.
    constexpr int margin = 5;
    require_range("cyclic_prefix", cyclic_prefix, 1, std::min(d_fft_len / 2, 500));
    tracker_config config;
    config.fft_size = d_fft_len;
    config.first_tap = -margin;
    config.watch_strays = false;
    config.taps = std::min(cyclic_prefix + 2 * margin, d_fft_len);
    for (int position = 0; position < d_fft_len; ++position) {
        const auto holds_pilot = [position](const std::vector<bool>& set) { return set[position]; };
        if (d_occupied_carriers[position] ||
            std::any_of(d_pilot_carriers.begin(), d_pilot_carriers.end(), holds_pilot)) {
            d_positions.push_back(position);
            config.carriers.push_back(input_is_shifted ? position - d_fft_len / 2 : position);
        }
    }
    return config;
}

void ofdm_equalizer::reset()
{
    ofdm_equalizer_1d_pilots::reset();
    d_next_symbol = d_first_symbol;
}

const gr_complex* ofdm_equalizer::pilot(int symbol, int position) const
{
    if (d_pilot_ranks.empty() || d_pilot_values.empty()) {
        return nullptr;
    }
    const std::size_t number = d_next_symbol + symbol;
    const std::vector<gr_complex>& values = d_pilot_values[number % d_pilot_values.size()];
    const auto rank =
        static_cast<std::size_t>(d_pilot_ranks[number % d_pilot_ranks.size()][position]);
    return rank < values.size() ? &values[rank] : nullptr;
}

double ofdm_equalizer::guess_noise(const gr_complex* frame) const
{
    double total = 1e-30;
    for (const int position : d_positions) {
        double least = std::norm(frame[position]);
        for (const gr_complex point : d_points) {
            least = std::min<double>(
                least, std::norm(frame[position] - d_channel_state[position] * point));
        }
        total += least;
    }
    return total / static_cast<double>(d_positions.size());
}

void ofdm_equalizer::absorb(
    gr_complex* values, int symbol, bool last, double noise, observation& seen)
{
    scratch<gr_complex> means(d_positions.size());
    scratch<float> scores(d_points.size());
    d_phase += d_phase_step;
    const auto expected = static_cast<gr_complex>(std::polar(1.0, -d_phase));
    gr_complex agreement;
    for (std::size_t k = 0; k < means.size(); ++k) {
        const int position = d_positions[k];
        const gr_complex value = values[position] =
            is_usable(values[position]) ? values[position] * expected : 0;
        if (const gr_complex* known = pilot(symbol, position)) {
            means[k] = *known;
            seen.weights[k] += std::norm(*known);
        } else if (d_occupied_carriers[position]) {
            std::transform(d_points.begin(), d_points.end(), scores.begin(), [&](gr_complex point) {
                return std::norm(value - d_channel_state[position] * point);
            });
            // A packet may end before its last symbol is full, and leave the other carriers empty.
            const float empty = last ? std::norm(value) : std::numeric_limits<float>::max();
            const float best = std::min(*std::min_element(scores.begin(), scores.end()), empty);
            auto total = static_cast<float>(std::exp((best - empty) / noise));
            float energy = 0;
            for (std::size_t i = 0; i < scores.size(); ++i) {
                const auto weight = static_cast<float>(std::exp((best - scores[i]) / noise));
                total += weight;
                means[k] += weight * d_points[i];
                energy += weight * std::norm(d_points[i]);
            }
            means[k] /= total;
            seen.weights[k] += energy / total;
        }
        agreement += value * std::conj(d_channel_state[position] * means[k]);
    }

    const double error = is_usable(agreement) ? std::arg(agreement) : 0;
    d_phase += error;
    d_phase_step += error / std::min(symbol + 2, 8);
    const auto rest = static_cast<gr_complex>(std::polar(1.0, -error));
    for (std::size_t k = 0; k < means.size(); ++k) {
        values[d_positions[k]] *= rest;
        seen.values[k] += values[d_positions[k]] * std::conj(means[k]);
    }
}

void ofdm_equalizer::decide(gr_complex* values,
                            int symbol,
                            const std::vector<gr_complex>& channel) const
{
    for (const int position : d_positions) {
        const gr_complex gain = channel[position];
        const gr_complex equalised = std::isnormal(std::norm(gain)) ? values[position] / gain : 0;
        if (const gr_complex* known = pilot(symbol, position)) {
            values[position] = *known;
        } else {
            values[position] =
                d_soft_output ? equalised : d_points[d_constellation->decision_maker(&equalised)];
        }
    }
}

void ofdm_equalizer::equalize(gr_complex* frame,
                              int n_sym,
                              const std::vector<gr_complex>& initial_taps,
                              const std::vector<tag_t>& /*tags*/)
{
    if (n_sym < 1) {
        return;
    }
    if (static_cast<int>(initial_taps.size()) == d_fft_len) {
        d_channel_state = initial_taps;
    }
    // The sync word leaves some carriers without an estimate, which must not count as a fade.
    std::replace_if(
        d_channel_state.begin(),
        d_channel_state.end(),
        [](gr_complex gain) { return !is_usable(gain); },
        0);
    d_tracker.reset();
    d_phase = 0;
    d_phase_step = 0;
    double noise = guess_noise(frame);

    constexpr int group = 4;
    const auto symbol_at = [&](int symbol) {
        return frame + static_cast<std::ptrdiff_t>(symbol) * d_fft_len;
    };
    observation& seen = d_seen;
    int decided = 0;
    for (int first = 0; first < n_sym; first += group) {
        const int end = std::min(first + group, n_sym);
        seen.values.assign(d_positions.size(), {});
        seen.weights.assign(d_positions.size(), 0);
        for (int symbol = first; symbol < end; ++symbol) {
            absorb(symbol_at(symbol), symbol, symbol + 1 == n_sym, noise, seen);
        }
        for (std::size_t k = 0; k < d_positions.size(); ++k) {
            // What came before the frame counts as one more symbol of pilots.
            const float earlier =
                first == 0 && d_channel_state[d_positions[k]] != gr_complex{} ? 1 : 0;
            seen.weights[k] += earlier;
            seen.values[k] = (seen.values[k] + earlier * d_channel_state[d_positions[k]]) /
                             std::max(seen.weights[k], 1e-9F);
        }
        const estimate& found = d_tracker.update(seen);
        noise = std::max(found.noise_variance, 1e-30);
        for (std::size_t k = 0; k < d_positions.size(); ++k) {
            d_channel_state[d_positions[k]] =
                found.response[wrap(d_tracker.config().carriers[k], d_fft_len)];
        }
        for (; decided < (end == n_sym ? end : first); ++decided) {
            decide(symbol_at(decided), decided, d_channel_state);
        }
    }
    for (gr_complex& gain : d_channel_state) {
        gain *= static_cast<gr_complex>(std::polar(1.0, d_phase));
    }
    d_next_symbol += n_sym;
}

} // namespace gr::mimo::hbkf
