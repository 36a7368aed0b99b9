// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/front_end.h"

#include "support/vector_maths.h"

#include <algorithm>

namespace gr::mimo::ofdm {
namespace {

// Phase wanders with oscillator noise and fading, timing hardly at all.
constexpr sync::drift_loop::wander phase_wander{3e-8, 1e-15};
constexpr sync::drift_loop::wander timing_wander{1e-9, 1e-18};

} // namespace

front_end::front_end(const layout& frame_layout)
    : d_layout(frame_layout),
      d_phasors(frame_layout.config().fft_size),
      d_carriers(frame_layout.bins()),
      d_forward(frame_layout.config().fft_size)
{
}

void front_end::begin(const sync::burst& found)
{
    const ofdm_config& config = d_layout.config();
    d_start = found.start;
    d_backoff = config.cyclic_prefix / 4;
    const double origin = static_cast<double>(d_start + d_layout.codeword_start(0)) +
                          d_layout.codeword_length() / 2.0;
    d_phase = sync::phase_loop(origin, found, phase_wander);
    d_timing = sync::timing_loop(origin, timing_wander);

    const auto noise = [](const sync::chain_level& level) {
        return level.noise + level.signal / sync::highest_useful_snr;
    };
    double snr = 0;
    d_chains.clear();
    d_values_seen = 0;
    for (int antenna = 0; antenna < config.rx; ++antenna) {
        if (const sync::chain_level& level = found.chains[antenna]; level.signal > 0) {
            snr += level.signal / noise(level);
            d_chains.push_back(
                {antenna, level.dc, level.noise * config.carriers / config.fft_size});
        }
    }
    const double sample_noise = config.tx * antennas() / snr;
    for (chain& live : d_chains) {
        live.gain = static_cast<float>(std::sqrt(sample_noise / noise(found.chains[live.antenna])));
    }
    d_noise = sample_noise * config.carriers / config.fft_size;
}

double front_end::time(int codeword) const
{
    const double nominal = static_cast<double>(d_start + d_layout.codeword_start(codeword)) +
                           d_layout.codeword_length() / 2.0;
    return nominal + d_timing.at(nominal);
}

double front_end::window(int codeword, int slot) const
{
    const ofdm_config& config = d_layout.config();
    const auto nominal = static_cast<double>(d_start + d_layout.codeword_start(codeword) +
                                             std::int64_t{slot} * d_layout.symbol_length() +
                                             config.cyclic_prefix - d_backoff);
    return nominal + d_timing.at(nominal + config.fft_size / 2.0);
}

std::int64_t front_end::first_sample(int codeword) const
{
    return std::llround(window(codeword, 0));
}

std::int64_t front_end::end_sample(int codeword) const
{
    return std::llround(window(codeword, d_layout.code().slots() - 1)) + d_layout.config().fft_size;
}

void front_end::demodulate(const sample_buffer& buffer, int codeword, planar& values)
{
    const int size = d_layout.config().fft_size;
    const int slots = d_layout.code().slots();
    const std::vector<int>& bins = d_layout.bins();
    const double scale = std::sqrt(static_cast<double>(bins.size())) / size;
    values.reshape(2 * slots * antennas(), bins.size());

    for (int slot = 0; slot < slots; ++slot) {
        const double ideal = window(codeword, slot);
        const std::int64_t first =
            std::clamp<std::int64_t>(std::llround(ideal), buffer.begin(), buffer.end() - size);
        fill_phasors(d_phasors, -d_phase.at(static_cast<double>(first)), -d_phase.rate());
        // The fraction of a sample that the window cannot move becomes a slope of phase.
        d_carriers.set_ramp(0, (ideal - static_cast<double>(first)) / size);

        for (int r = 0; r < antennas(); ++r) {
            chain& live = d_chains[r];
            mix(buffer.read(live.antenna, first, size), live.dc, d_phasors, d_forward.input());
            const float energy = d_carriers.pick(d_forward.run(),
                                                 static_cast<float>(scale * live.gain),
                                                 values,
                                                 slot * antennas() + r);
            live.energy += energy / (double{live.gain} * live.gain);
        }
        d_values_seen += static_cast<double>(bins.size());
    }
}

void front_end::follow(int codeword, const bin_moments& agreement, planar& values)
{
    // Fit a line to the phase across the carriers. Each has a variance of 1 / (2 |agreement|).
    auto [sum, first_moment, second_moment] = agreement;
    const double weight = std::sqrt(std::norm(sum));
    if (!std::isnormal(weight)) {
        return;
    }
    first_moment *= std::conj(sum) / weight;
    const double centre = first_moment.real() / weight;
    const double spread =
        (second_moment * std::conj(sum)).real() / weight - centre * centre * weight;

    const double now = time(codeword);
    const double radians_per_sample = two_pi / d_layout.config().fft_size;
    double delay = 0;
    if (spread > 0) {
        const double error = -first_moment.imag() / spread / radians_per_sample;
        delay = d_timing.correct(now,
                                 std::clamp(error, -0.5, 0.5),
                                 0.5 / (spread * radians_per_sample * radians_per_sample));
    }
    const double error = (std::arg(sum) + centre * delay * radians_per_sample) / two_pi;
    rotate(values, -d_phase.correct(now, error, 0.5 / (weight * two_pi * two_pi)), delay);
}

void front_end::move_window(int samples, planar& values)
{
    d_backoff -= samples;
    rotate(values, 0, samples);
}

void front_end::rotate(planar& values, double cycles, double delay)
{
    d_carriers.set_ramp(cycles, delay / d_layout.config().fft_size);
    d_carriers.apply_ramp(values);
}

channel_report front_end::report(span<const gr_complex> response, double time) const
{
    const ofdm_config& config = d_layout.config();
    time = std::round(time);
    channel_report result{std::llround(time), {config.fft_size, config.rx, config.tx}, {}};
    result.values.resize(static_cast<std::size_t>(config.fft_size) * config.rx * config.tx);
    const double delay = d_timing.at(time) - d_backoff;
    const int half = config.fft_size / 2;
    raw_scratch<gr_complex> undo(config.fft_size); // from the most negative bin
    fill_phasors(undo, d_phase.at(time) + delay / 2, -delay / config.fft_size);
    for (int r = 0; r < antennas(); ++r) {
        const auto gain = static_cast<float>(1 / (config.amplitude * d_chains[r].gain));
        for (int bin = 0; bin < config.fft_size; ++bin) {
            for (int t = 0; t < config.tx; ++t) {
                result.values[(bin * config.rx + d_chains[r].antenna) * config.tx + t] =
                    response[(bin * antennas() + r) * config.tx + t] * undo[bin ^ half] * gain;
            }
        }
    }
    return result;
}

double front_end::snr_db(double tracked_noise) const
{
    // The preamble takes fast fading for noise. The tracker's figure is up to a third too low,
    // because decisions fit some of the noise.
    const double noise = std::min(d_noise, 1.5 * tracked_noise) / d_noise;
    double total_signal = 0;
    double total_noise = 0;
    for (const chain& live : d_chains) {
        const double own_noise = noise * live.noise;
        total_signal += live.energy / d_values_seen - own_noise;
        total_noise += own_noise;
    }
    const double occupied =
        static_cast<double>(d_layout.config().carriers) / d_layout.config().fft_size;
    return sync::snr_in_db(occupied * total_signal, total_noise);
}

double front_end::cfo(double time) const
{
    const double origin = this->time(0);
    return time > origin + 1 ? d_phase.at(time) / (time - origin) : d_phase.rate();
}

} // namespace gr::mimo::ofdm
