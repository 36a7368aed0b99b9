// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/demodulator.h"

#include <algorithm>

namespace gr::mimo::ofdm {
namespace {

// Phase wanders with oscillator noise and fading, timing hardly at all.
constexpr sync::drift_loop::wander phase_wander{3e-8, 1e-15};
constexpr sync::drift_loop::wander timing_wander{1e-9, 1e-18};
//! An oscillator that settles or rings moves by 1e-4 cycles per sample in a hundred samples.
constexpr sync::drift_loop::wander unsteady_wander{phase_wander.value, 1e-10};

} // namespace

demodulator::demodulator(const layout& frame_layout)
    : d_layout(frame_layout),
      d_front(frame_layout.config()),
      d_carriers(frame_layout.bins()),
      d_forward(frame_layout.config().fft_size),
      d_period_forward(frame_layout.preamble().period)
{
    for (int antenna = 0; antenna < frame_layout.config().tx; ++antenna) {
        d_spectra.push_back(frame_layout.preamble().spectrum(antenna));
    }
}

void demodulator::begin(const sync::burst& found, double origin)
{
    const ofdm_config& config = d_layout.config();
    d_start = found.start;
    d_backoff = config.cyclic_prefix / 4;
    d_origin = static_cast<double>(d_start + d_layout.block_start(0)) +
               (origin + 0.5) * d_layout.symbol_length();
    d_front.phase =
        sync::phase_loop(d_origin, found, found.unsteady ? unsteady_wander : phase_wander);
    d_front.timing = sync::timing_loop(d_origin, timing_wander);
    d_front.begin(found, false);
    const double occupied = static_cast<double>(config.carriers) / config.fft_size;
    d_noise = occupied * d_front.balance(found.chains);
    for (front_end::chain& live : d_front.chains) {
        live.noise = occupied * found.chains[live.antenna].noise; // on one carrier
    }
    d_values_seen = 0;
    gains = unit_gains;
}

void demodulator::describe(grid& values) const
{
    d_front.describe(values);
    values.bins = d_layout.bins();
    values.fft_size = d_layout.config().fft_size;
    values.cyclic_prefix = d_layout.config().cyclic_prefix;
    values.start = d_start;
    values.noise_variance = d_noise;
}

grid::symbol_info demodulator::info(double symbol) const
{
    const double nominal = static_cast<double>(d_start + d_layout.block_start(0)) +
                           (symbol + 0.5) * d_layout.symbol_length();
    const double time = nominal + d_front.timing.at(nominal);
    return {time, d_front.phase.at(time), d_front.timing.at(time) - d_backoff};
}

double demodulator::window(int symbol) const
{
    const ofdm_config& config = d_layout.config();
    const auto nominal = static_cast<double>(d_start + d_layout.block_start(0) +
                                             std::int64_t{symbol} * d_layout.symbol_length() +
                                             config.cyclic_prefix - d_backoff);
    return nominal + d_front.timing.at(nominal + config.fft_size / 2.0);
}

void demodulator::transform(
    const sample_buffer& buffer, int symbol, planar& values, std::size_t signal, std::size_t first)
{
    const int size = d_layout.config().fft_size;
    const auto carriers = static_cast<double>(d_layout.bins().size());

    const double ideal = window(symbol);
    const std::int64_t from =
        std::clamp<std::int64_t>(std::llround(ideal), buffer.begin(), buffer.end() - size);
    const double scale = std::sqrt(carriers) / size;
    d_front.tune(from, size);
    // The fraction of a sample that the window cannot move becomes a slope of phase.
    d_carriers.set_ramp(0, (ideal - static_cast<double>(from)) / size);
    for (int r = 0; r < antennas(); ++r) {
        front_end::chain& live = d_front.chains[r];
        d_front.mix(buffer, r, d_forward.input());
        const float energy = d_carriers.pick(
            d_forward.run(), static_cast<float>(scale * live.gain), values, signal + r, first);
        live.signal += energy / (double{live.gain} * live.gain); // with the noise
    }
    d_values_seen += carriers;
}

void demodulator::demodulate_block(const sample_buffer& buffer, int block, planar& values)
{
    const int slots = d_layout.code().slots();
    values.reshape(2 * slots * antennas(), d_layout.bins().size());
    for (int slot = 0; slot < slots; ++slot) {
        transform(buffer, block * slots + slot, values, slot * antennas(), 0);
    }
}

void demodulator::put_block(int block, const planar& values, grid& all, std::size_t row) const
{
    const int slots = d_layout.code().slots();
    const std::size_t parts = all.received.rows();
    for (int slot = 0; slot < slots; ++slot, ++row) {
        all.symbols[row] = info(block * slots + slot);
        for (std::size_t part = 0; part < parts; ++part) {
            std::copy_n(values.row(slot * parts + part),
                        all.carriers(),
                        all.received.row(part) + row * all.carriers());
        }
    }
}

void demodulator::get_block(const grid& all, std::size_t row, planar& values) const
{
    const std::size_t parts = all.received.rows();
    for (std::size_t index = 0; index < values.rows(); ++index) {
        std::copy_n(all.received.row(index % parts) + (row + index / parts) * all.carriers(),
                    all.carriers(),
                    values.row(index));
    }
}

void demodulator::demodulate(const sample_buffer& buffer, int symbol, grid& values, std::size_t row)
{
    for (; row < values.symbols.size(); ++row, ++symbol) {
        values.symbols[row] = info(symbol);
        transform(buffer, symbol, values.received, 0, row * values.carriers());
    }
}

folded_preamble demodulator::fold(const sample_buffer& buffer)
{
    using sync::preamble;
    const preamble& pattern = d_layout.preamble();
    const ofdm_config& config = d_layout.config();
    const int period = pattern.period;
    // Only where neighbouring periods have the same sign does one serve as the other's prefix.
    // Elsewhere the echoes are left out, and so is the ringing of paths that lie between samples.
    constexpr int ringing = 4;
    const int head = config.cyclic_prefix + ringing;
    const int tail = period - ringing;
    const auto joined = [](int repeat) {
        return repeat > 0 && repeat < preamble::repeats &&
               preamble::signs[repeat] == preamble::signs[repeat - 1];
    };
    constexpr float joints = 2;
    const double noise_share =
        (static_cast<double>(tail - head) / preamble::repeats + (period - tail + head) / joints) /
        period;
    const double scale = std::sqrt(config.carriers / (noise_share * config.fft_size * period));

    const double middle = static_cast<double>(d_start) + 0.46 * pattern.length(); // of the weights
    folded_preamble result{
        {middle, d_front.phase.at(middle), -static_cast<double>(d_backoff)},
        static_cast<float>(scale * period / std::sqrt(2.0 * pattern.highest_bin)),
        {}};
    d_front.tune(std::max(d_start - d_backoff, buffer.begin()), pattern.length());
    raw_scratch<gr_complex> mixed(pattern.length());
    const span<gr_complex> sum = d_period_forward.input();
    for (int r = 0; r < antennas(); ++r) {
        d_front.mix(buffer, r, mixed);
        std::fill(sum.begin(), sum.end(), gr_complex{});
        for (int repeat = 0; repeat < preamble::repeats; ++repeat) {
            const auto gain =
                static_cast<float>(scale * d_front.chains[r].gain * preamble::signs[repeat]);
            const auto add = [&](int first, int end, float weight) {
                const std::size_t count = end - first;
                add_scaled({&mixed[repeat * period + first], count},
                           gain * weight,
                           0,
                           0,
                           sum.subspan(first, count));
            };
            add(0, head, joined(repeat) ? 1 / joints : 0);
            add(head, tail, 1.0F / preamble::repeats);
            add(tail, period, joined(repeat + 1) ? 1 / joints : 0);
        }
        const span<const gr_complex> spectrum = d_period_forward.run();
        result.received.insert(result.received.end(), spectrum.begin(), spectrum.end());
    }
    return result;
}

void demodulator::put_preamble(const folded_preamble& preamble, grid& values) const
{
    const int period = d_layout.preamble().period;
    values.symbols[0] = preamble.info;
    for (std::size_t k = 0; k < values.carriers(); ++k) {
        const int scaled = values.bins[k] * period;
        const float shared = scaled % values.fft_size == 0 ? 1 : 0;
        const int bin = wrap(scaled / values.fft_size, period);
        for (int r = 0; r < values.rx; ++r) {
            values.received.set(r, k, shared * preamble.received[r * period + bin]);
        }
        for (int t = 0; t < values.tx; ++t) {
            values.set_known(t, k, shared * preamble.amplitude * d_spectra[t][bin]);
        }
    }
}

void demodulator::follow(grid::symbol_info& symbol,
                         const bin_moments& agreement,
                         planar& values,
                         std::size_t first)
{
    // Fit a line to the phase across the carriers. Each has a variance of 1 / (2 |agreement|).
    auto [sum, first_moment, second_moment] = agreement;
    const double now = symbol.time;
    const double radians_per_sample = two_pi / d_layout.config().fft_size;
    const auto delay = [&] { return d_front.timing.at(now) - d_backoff - symbol.delay; };
    if (const double weight = std::sqrt(std::norm(sum)); std::isnormal(weight)) {
        first_moment *= std::conj(sum) / weight;
        const double centre = first_moment.real() / weight;
        const double spread =
            (second_moment * std::conj(sum)).real() / weight - centre * centre * weight;
        if (spread > 0) {
            const double error = -first_moment.imag() / spread / radians_per_sample - delay();
            d_front.timing.correct(now,
                                   std::clamp(error, -0.5, 0.5),
                                   0.5 / (spread * radians_per_sample * radians_per_sample));
        }
        const double error = (std::arg(sum) + centre * delay() * radians_per_sample) / two_pi +
                             symbol.phase - d_front.phase.at(now);
        const double variance = 0.5 / (weight * two_pi * two_pi);
        d_front.phase.allow_for(now, error - std::round(error), variance);
        d_front.phase.correct(now, error - std::round(error), variance);
    }
    d_carriers.set_ramp(symbol.phase - d_front.phase.at(now), delay() / d_layout.config().fft_size);
    d_carriers.apply_ramp(values, first);
    symbol.delay += delay();
    symbol.phase = d_front.phase.at(now);
}

void demodulator::remove_gains(grid& values, std::size_t symbol) const
{
    for (int r = 0; r < values.rx; ++r) {
        values.scale(
            r, symbol, std::exchange(values.symbols[symbol].gains[r], gains[r]) / gains[r]);
    }
}

void demodulator::move_window(int samples, planar& values)
{
    d_backoff -= samples;
    d_carriers.set_ramp(0, static_cast<double>(samples) / d_layout.config().fft_size);
    d_carriers.apply_ramp_to_all(values);
}

channel_report demodulator::report(scratch<gr_complex> response, double time) const
{
    for (std::size_t i = 0; gains != unit_gains && i < response.size(); ++i) {
        response[i] *= gains[i / d_layout.config().tx % antennas()];
    }
    channel_report result;
    d_front.report(response, time, d_front.timing.at(time) - d_backoff, result);
    return result;
}

void demodulator::measure(int symbols, const noise_meter& meter, frame& result) const
{
    double signal = 0;
    double noise = 0;
    for (std::size_t r = 0; r < d_front.chains.size(); ++r) {
        const front_end::chain& live = d_front.chains[r];
        const double own =
            meter.empty() ? live.noise : meter.noise(r) / (double{live.gain} * live.gain);
        signal += live.signal / d_values_seen - own;
        noise += own;
    }
    const ofdm_config& config = d_layout.config();
    const double end = info(symbols - 1).time;
    result.start = d_start;
    result.length = d_layout.block_start(0) + std::int64_t{symbols} * d_layout.symbol_length();
    result.snr_db = sync::snr_in_db(signal * config.carriers / config.fft_size, noise);
    result.cfo =
        end > d_origin + 1 ? d_front.phase.at(end) / (end - d_origin) : d_front.phase.rate();
    result.sro_ppm = 1e6 * d_front.timing.rate();
}

scratch<gr_complex> response_at(const beliefs& state, std::size_t symbol)
{
    const grid& values = state.values;
    const std::size_t pairs = state.channel.rows() / 2;
    const std::size_t first = (symbol - values.first) * values.carriers();
    scratch<gr_complex> response(values.fft_size * pairs);
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        for (std::size_t k = 0; k < values.carriers(); ++k) {
            response[(values.bins[k] & (values.fft_size - 1)) * pairs + pair] =
                state.channel.at(pair, first + k);
        }
    }
    return response;
}

} // namespace gr::mimo::ofdm
