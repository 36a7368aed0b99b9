// SPDX-License-Identifier: GPL-3.0-or-later
// How the demodulator starts on a burst: its timing, first channel, equalizer and chain gains.
#include "detection/planner.h"
#include "support/vector_maths.h"
#include "waveform/single_carrier/demodulator.h"

#include <algorithm>
#include <numeric>

namespace gr::mimo::carrier {
namespace {

constexpr sync::drift_loop::wander frequency_wander{0, 1e-14};
constexpr sync::drift_loop::wander timing_wander{1e-8, 1e-17};

} // namespace

bool demodulator::is_dispersed(const sync::burst& found, span<const double> residuals) const
{
    // Both measure the noise to about a tenth on each antenna.
    constexpr double chance_excess = 0.6;   // four standard deviations of their ratio
    constexpr double harmless_excess = 1.2; // which costs less than an equalizer's own error
    double excess = 0;
    double live = 1e-9;
    for (std::size_t r = 0; r < residuals.size(); ++r) {
        const sync::chain_level& level = found.chains[r];
        if (level.signal > 0) {
            const double noise = (level.noise + 10 * level.signal / sync::highest_useful_snr) /
                                 (level.signal + level.noise);
            excess +=
                residuals[r] / d_training.length() * d_pulse.config().samples_per_symbol / noise;
            ++live;
        }
    }
    return excess / live > harmless_excess + chance_excess / std::sqrt(live);
}

void demodulator::train_equalizer(std::int64_t end)
{
    const carrier_config& config = d_pulse.config();
    const int step = config.samples_per_symbol;
    const int overhang = d_equalizer.overhang();
    // The known signal ends where the pulses of unknown symbols still matter.
    constexpr int unknown_reach = 6; // symbols
    // Samples count from the frame's start.
    const auto sample_of = [&](std::int64_t symbol) {
        return d_pulse.first_symbol() + symbol * step;
    };
    const std::int64_t earliest = d_known.earliest(end);
    const std::int64_t first = earliest < 0 ? overhang : sample_of(earliest + unknown_reach);
    const std::int64_t count = sample_of(end - unknown_reach) - first;
    bool known = count >= d_pulse.preamble().length() / 2;
    const std::int64_t length = count + 2 * overhang;
    scratch<gr_complex> sent(known ? config.tx * length : 0);
    const span<const float> taps = d_pulse.taps(0);
    for (int t = 0; t < config.tx && known; ++t) {
        const auto add = [&](std::int64_t sample, gr_complex value) {
            if (const std::int64_t at = sample - first + overhang; at >= 0 && at < length) {
                sent[t * length + at] += value;
            }
        };
        for (int n = 0; n < d_pulse.preamble().length(); ++n) {
            add(n, d_preamble[t][n]);
        }
        for (std::int64_t symbol = std::max<std::int64_t>(earliest, 0); symbol < end && known;
             ++symbol) {
            const auto value = d_known.at(symbol, t);
            known = value.has_value();
            for (int n = 0; n < static_cast<int>(taps.size()); ++n) {
                add(sample_of(symbol) - d_pulse.reach() + n, taps[n] * value.value_or(0));
            }
        }
    }
    // The taps take up the fraction of a sample, so the timing then counts from a whole one.
    const std::int64_t half = count / 2;
    const double middle = d_origin + static_cast<double>(first + half);
    const double from = d_origin + d_front.timing.at(middle) + static_cast<double>(first);
    if (!known || std::llround(from) < d_buffer->begin()) {
        return;
    }
    d_front.timing.pin(middle, d_front.timing.at(middle) + std::round(from) - from);
    raw_scratch<gr_complex> received(d_front.chains.size() * count);
    scratch<float> scales;
    d_front.tune(std::llround(from), count);
    for (std::size_t r = 0; r < d_front.chains.size(); ++r) {
        const span<gr_complex> own(&received[r * count], count);
        d_front.mix(*d_buffer, r, own);
        const float power = inner(own, own).real() / static_cast<float>(count);
        scales.push_back(std::isnormal(power) ? 1 / std::sqrt(power) : 1);
    }
    d_equalizer.fit(received, sent, scales, d_sample_noise);
}

void demodulator::fit_training(span<double> residuals)
{
    const std::size_t tx = d_pulse.config().tx;
    raw_scratch<gr_complex> received(d_front.chains.size() * d_training.length());
    filter(d_training.first(), d_training.length(), received);
    d_preamble_channel.resize(d_front.chains.size() * tx);
    for (std::size_t r = 0; r < d_front.chains.size(); ++r) {
        residuals[r] = d_training.fit(row(received, r, d_training.length()),
                                      {&d_preamble_channel[r * tx], tx});
    }
}

void demodulator::acquire(const sync::burst& found, const decoding_options& options)
{
    const carrier_config& config = d_pulse.config();
    const double middle = static_cast<double>(found.start) + d_pulse.preamble().length() / 2.0;
    d_options = &options;
    d_kept.reset();
    d_kept_end = 0;
    d_oldest = d_read = 0;
    d_shown.clear();
    d_front.phase = sync::phase_loop(middle, found, frequency_wander);
    d_front.timing = sync::timing_loop(middle, timing_wander, 1e-3);
    d_front.begin(found, true);
    d_equalizer.clear();
    d_unsteady = found.unsteady;
    d_gains.begin(config.rx, config.tx, found.quarter_turns);
    d_symbol_bits = symbol_load().bits;
    d_known.begin(config.tx, d_training.first());
    d_sample_noise =
        std::clamp(std::pow(10, -found.snr_db() / 10), 1 / sync::highest_useful_snr, 1.0);

    // The right timing leaves least of the preamble unexplained.
    scratch<double> residuals(d_front.chains.size());
    const auto fit = [&](double origin) {
        d_origin = origin;
        fit_training(residuals);
        return -std::accumulate(residuals.begin(), residuals.end(), 0.0);
    };
    const double step = config.samples_per_symbol;
    d_origin = maximise(fit, static_cast<double>(found.start), step / 2, step / 4, 2);
    fit_training(residuals);
    if (is_dispersed(found, residuals)) {
        train_equalizer(0);
        fit_training(residuals);
    }
    balance(residuals);
    report(d_preamble_channel, d_training.first() / 2);
    if (keeps_symbols()) {
        d_known.add(d_training.first(), d_training.symbols(), 0);
    }
}

void demodulator::balance(span<const double> residuals)
{
    const std::size_t tx = d_pulse.config().tx;
    const double freedom = d_training.length() - d_pulse.config().tx;
    const scratch<front_end::chain> before = d_front.chains;
    scratch<sync::chain_level> levels(before.size());
    double typical = 0;
    double live = 0;
    for (std::size_t r = 0; r < before.size(); ++r) {
        if (const double power_gain = std::pow(before[r].gain, 2.0); power_gain > 0) {
            const auto own = row(d_preamble_channel, r, tx);
            levels[r].signal = inner(own, own).real() / power_gain;
            levels[r].noise = (residuals[r] / freedom + 1e-20) / power_gain;
            d_front.chains[r].signal = freedom * levels[r].signal;
            d_front.chains[r].noise = freedom * levels[r].noise;
            typical += std::log(levels[r].noise);
            ++live;
        }
    }
    // So few symbols measure the noise to a tenth, so antennas that hardly differ count as equal.
    for (sync::chain_level& level : levels) {
        const double excess = std::log(level.noise) - typical / live;
        level.noise *= std::abs(excess) < 2.5 / std::sqrt(freedom) ? std::exp(-excess) : 1;
    }
    d_noise = d_front.balance(levels);
    for (std::size_t i = 0; i < d_preamble_channel.size(); ++i) {
        const float old = before[i / tx].gain;
        d_preamble_channel[i] *= old > 0 ? d_front.chains[i / tx].gain / old : 0;
    }
}

} // namespace gr::mimo::carrier
