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

demodulator::demodulator(numerology shape)
    : d_front(shape.burst),
      d_shape(std::move(shape)),
      d_carriers(d_shape.bins),
      d_forward(d_shape.fft_size)
{
}

void demodulator::begin(const sync::burst& found, int tx, const field& first, double origin)
{
    d_start = found.start;
    d_field = first;
    d_backoff = d_shape.cyclic_prefix / 4;
    d_origin = nominal(origin + 0.5);
    d_front.set_transmitters(tx);
    d_front.phase =
        sync::phase_loop(d_origin, found, found.unsteady ? unsteady_wander : phase_wander);
    d_front.timing = sync::timing_loop(d_origin, timing_wander);
    d_front.begin(found, false);
    const double occupied = static_cast<double>(d_shape.carriers()) / d_shape.fft_size;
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
    values.bins = d_shape.bins;
    values.fft_size = d_shape.fft_size;
    values.cyclic_prefix = d_shape.cyclic_prefix;
    values.start = d_start;
    values.noise_variance = d_noise;
}

double demodulator::nominal(double symbol) const
{
    return static_cast<double>(d_start + d_field.lead) +
           symbol * (d_shape.fft_size + d_field.prefix);
}

grid::symbol_info demodulator::info(double symbol) const
{
    const double middle = nominal(symbol + 0.5);
    const double time = middle + d_front.timing.at(middle);
    return {time, d_front.phase.at(time), d_front.timing.at(time) - d_backoff};
}

double demodulator::window(int symbol) const
{
    const double first = nominal(symbol) + d_field.prefix - d_backoff;
    return first + d_front.timing.at(first + d_shape.fft_size / 2.0);
}

void demodulator::transform(
    const sample_buffer& buffer, int symbol, planar& values, std::size_t signal, std::size_t first)
{
    const int size = d_shape.fft_size;
    const auto carriers = static_cast<double>(d_shape.bins.size());

    const double ideal = window(symbol);
    const std::int64_t from =
        std::clamp<std::int64_t>(first_sample(symbol), buffer.begin(), buffer.end() - size);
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

void demodulator::demodulate(const sample_buffer& buffer, int symbol, grid& values, std::size_t row)
{
    for (; row < values.symbols.size(); ++row, ++symbol) {
        demodulate_one(buffer, symbol, values, row);
    }
}

void demodulator::demodulate_one(const sample_buffer& buffer,
                                 int symbol,
                                 grid& values,
                                 std::size_t row)
{
    values.symbols[row] = info(symbol);
    transform(buffer, symbol, values.received, 0, row * values.carriers());
}

void demodulator::follow(grid::symbol_info& symbol,
                         const bin_moments& agreement,
                         planar& values,
                         std::size_t first)
{
    // Fit a line to the phase across the carriers. Each has a variance of 1 / (2 |agreement|).
    auto [sum, first_moment, second_moment] = agreement;
    const double now = symbol.time;
    const double radians_per_sample = two_pi / d_shape.fft_size;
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
    d_carriers.set_ramp(symbol.phase - d_front.phase.at(now), delay() / d_shape.fft_size);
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
    d_carriers.set_ramp(0, static_cast<double>(samples) / d_shape.fft_size);
    d_carriers.apply_ramp_to_all(values);
}

channel_report demodulator::report(scratch<gr_complex> response, double time) const
{
    return report(std::move(response),
                  {time, d_front.phase.at(time), d_front.timing.at(time) - d_backoff, 1, gains});
}

channel_report demodulator::report(scratch<gr_complex> response,
                                   const grid::symbol_info& symbol) const
{
    // The front end puts back the phase that the loop now gives to that time.
    const auto since = static_cast<gr_complex>(turn(symbol.phase - d_front.phase.at(symbol.time)));
    const bool changes = symbol.gains != unit_gains || since != gr_complex(1);
    for (std::size_t i = 0; changes && i < response.size(); ++i) {
        response[i] *= since * symbol.gains[i / d_front.transmitters() % antennas()];
    }
    channel_report result;
    d_front.report(response, symbol.time, symbol.delay, result);
    return result;
}

void demodulator::measure(int symbols, span<const double> noises, frame& result) const
{
    double signal = 0;
    double noise = 0;
    for (std::size_t r = 0; r < d_front.chains.size(); ++r) {
        const front_end::chain& live = d_front.chains[r];
        const double own =
            noises.empty() ? live.noise : noises[r] / (double{live.gain} * live.gain);
        signal += live.signal / d_values_seen - own;
        noise += own;
    }
    const double end = info(symbols - 1).time;
    result.start = d_start;
    result.length = std::llround(nominal(symbols)) - d_start;
    result.snr_db = sync::snr_in_db(signal * d_shape.carriers() / d_shape.fft_size, noise);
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
