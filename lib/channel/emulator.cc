// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/channel/emulator.h>

#include "channel/impairments.h"
#include "channel/interference.h"
#include "channel/multipath.h"
#include "channel/scattering.h"
#include "support/interpolation.h"
#include "support/require.h"

#include <algorithm>

namespace gr::mimo::channel {

struct emulator::state {
    explicit state(const emulator_config& settings)
        : config(settings),
          gains(settings, static_cast<int>(settings.delays.size())),
          paths(settings.delays),
          sent(settings.tx, paths.memory()),
          faded(settings.rx, interpolation_reach),
          levels(1, 0),
          chains(settings, settings.rx, settings.seed ^ 0x5555U),
          jitter(settings.seed ^ 0xAAAAU)
    {
    }

    //! The instant of an output sample, in input samples.
    double instant(std::int64_t sample) const
    {
        return static_cast<double>(sample) / (1 + 1e-6 * config.sro_ppm);
    }
    //! The number of output samples whose instant precedes input sample `end`.
    std::int64_t outputs_before(std::int64_t end) const
    {
        return static_cast<std::int64_t>(
            std::floor(static_cast<double>(end) * (1 + 1e-6 * config.sro_ppm)));
    }

    void measure_levels();
    void fade();
    void resample(span<const span<gr_complex>> samples) const;
    void rotate(span<const span<gr_complex>> samples);
    void interfere(span<const span<gr_complex>> samples);
    //! Adds the noise, and applies the steps of the gain and the faults of the chains.
    void receive(span<const span<gr_complex>> samples);
    float level_at(std::int64_t sample) const
    {
        return levels.read(0, static_cast<std::int64_t>(instant(sample)), 1)[0].real();
    }

    emulator_config config;
    fading gains;
    multipath paths;
    sample_buffer sent;
    sample_buffer faded;
    sample_buffer levels; //!< the RMS of all antennas together, as known at each input sample
    receive_chains chains;
    gaussian_source jitter;
    double energy = 0;
    double active_samples = 0;
    std::optional<std::int64_t> total; //!< of the output, once the input has ended
    std::int64_t produced = 0;
    std::complex<double> phasor = 1;
    std::vector<gaussian_source> noise;
    std::vector<interference> interferers;
    std::size_t next_step = 0;
    float gain = 1;
    gain_listener listener;
    std::int64_t report_interval = 0;
    std::int64_t next_report = 0;
};

void emulator::state::measure_levels()
{
    const std::int64_t first = levels.end();
    const std::int64_t count = sent.end() - first;
    levels.append_zeros(count);
    const auto level = levels.write(0, first, count);
    if (config.signal_power) {
        std::fill(level.begin(),
                  level.end(),
                  static_cast<float>(std::sqrt(config.tx * *config.signal_power)));
        return;
    }
    for (std::int64_t n = 0; n < count; ++n) {
        double power = 0;
        for (int t = 0; t < config.tx; ++t) {
            power += std::norm(sent.read(t, first + n, 1)[0]);
        }
        energy += power;
        active_samples += power > 0;
        level[n] = static_cast<float>(std::sqrt(energy / std::max(active_samples, 1.0)));
    }
}

void emulator::state::fade()
{
    // Short pieces stay in the cache while every path passes over them.
    constexpr std::int64_t piece = 512;
    measure_levels();
    const std::int64_t end = sent.end() - paths.lookahead();
    while (faded.end() < end) {
        const fading::segment& segment = gains.reach(faded.end());
        const std::int64_t stop = std::min({end, segment.end, faded.end() + piece});
        for (; listener && !total && next_report < stop; next_report += report_interval) {
            listener(next_report, gains.at(next_report));
        }
        paths.apply(sent, segment, stop - faded.end(), faded);
    }
    sent.release(faded.end() - paths.memory());
}

void emulator::state::resample(span<const span<gr_complex>> samples) const
{
    const auto count = static_cast<std::int64_t>(samples[0].size());
    if (config.sro_ppm == 0) {
        for (int r = 0; r < config.rx; ++r) {
            std::copy_n(faded.read(r, produced, count).begin(), count, samples[r].begin());
        }
        return;
    }
    for (std::int64_t n = 0; n < count; ++n) {
        const double when = instant(produced + n);
        const auto whole = static_cast<std::int64_t>(when);
        const interpolation_taps weights = tabulated_weights(when - static_cast<double>(whole));
        for (int r = 0; r < config.rx; ++r) {
            samples[r][n] = weighted_sum(
                faded.read(r, whole + 1 - interpolation_reach, weights.size()), weights);
        }
    }
}

void emulator::state::rotate(span<const span<gr_complex>> samples)
{
    if (config.cfo == 0 && config.phase_noise == 0 && phasor == 1.0) {
        return;
    }
    const std::complex<double> step = turn(config.cfo);
    for (std::size_t n = 0; n < samples[0].size(); ++n, phasor *= step) {
        for (const auto& antenna : samples) {
            antenna[n] *= static_cast<gr_complex>(phasor);
        }
        if (config.phase_noise > 0) {
            phasor *= std::polar(1.0, std::sqrt(2.0) * config.phase_noise * jitter().real());
        }
    }
}

void emulator::state::interfere(span<const span<gr_complex>> samples)
{
    for (interference& source : interferers) {
        for (std::size_t n = 0; n < samples[0].size(); ++n) {
            const gr_complex value =
                level_at(produced + static_cast<std::int64_t>(n)) * source.next();
            for (int r = 0; r < config.rx; ++r) {
                samples[r][n] += source.direction(r) * value;
            }
        }
    }
}

void emulator::state::receive(span<const span<gr_complex>> samples)
{
    const auto& steps = config.gain_steps;
    if (!config.snr_db && chains.ideal() && steps.empty()) {
        return;
    }
    const auto scale = static_cast<float>(config.snr_db ? std::pow(10, -*config.snr_db / 20) : 0);
    for (std::size_t n = 0; n < samples[0].size(); ++n) {
        const std::int64_t sample = produced + static_cast<std::int64_t>(n);
        const float level = level_at(sample);
        for (; next_step < steps.size() && steps[next_step].first <= sample; ++next_step) {
            gain *= static_cast<float>(std::pow(10, steps[next_step].second / 20));
        }
        for (int r = 0; r < config.rx; ++r) {
            const gr_complex value = gain * (samples[r][n] + scale * level * noise[r]());
            samples[r][n] = chains.ideal() ? value : chains.apply(r, value, level);
        }
    }
}

emulator::emulator(const emulator_config& config) : d_state(std::make_unique<state>(config))
{
    require_range("sro_ppm", config.sro_ppm, -1000.0, 1000.0);
    if (config.signal_power) {
        require_range("signal_power", *config.signal_power, 0.0, 1e20);
    }
    set_cfo(config.cfo);
    set_snr_db(config.snr_db);
    splitmix64 seeds(~config.seed);
    for (int r = 0; r < config.rx; ++r) {
        d_state->noise.emplace_back(seeds());
    }
    for (const interferer& each : config.interferers) {
        d_state->interferers.emplace_back(each, config.rx, seeds());
    }
    std::stable_sort(d_state->config.gain_steps.begin(), d_state->config.gain_steps.end());
    double total_db = 0;
    for (const auto& [sample, step_db] : d_state->config.gain_steps) {
        require_range("the sum of gain_steps", total_db += step_db, -200.0, 200.0);
    }
}

emulator::~emulator() = default;

void emulator::listen(std::int64_t interval, gain_listener listener)
{
    require(interval > 0, "report_interval=", interval, " must be positive");
    d_state->report_interval = interval;
    d_state->next_report = d_state->faded.end();
    d_state->listener = std::move(listener);
}

void emulator::push(span<const span<const gr_complex>> samples)
{
    require(static_cast<int>(samples.size()) == d_state->config.tx,
            "samples has ",
            samples.size(),
            " antennas, but tx=",
            d_state->config.tx);
    require(!d_state->total, "the input has already ended");
    d_state->sent.append(samples);
    d_state->fade();
}

void emulator::finish()
{
    if (!d_state->total) {
        d_state->total = d_state->outputs_before(d_state->sent.end());
        d_state->sent.append_zeros(d_state->paths.lookahead() + interpolation_reach + 1);
        d_state->fade();
    }
}

std::int64_t emulator::ready() const
{
    const state& now = *d_state;
    const std::int64_t reach = now.config.sro_ppm == 0 ? 0 : interpolation_reach;
    return std::max<std::int64_t>(
        now.total.value_or(now.outputs_before(now.faded.end() - reach)) - now.produced, 0);
}

void emulator::pull(span<const span<gr_complex>> samples)
{
    state& now = *d_state;
    require(static_cast<int>(samples.size()) == now.config.rx &&
                static_cast<std::int64_t>(samples[0].size()) <= ready(),
            "pull needs one span per receive antenna, no longer than ready()");
    now.resample(samples);
    now.rotate(samples);
    now.interfere(samples);
    now.receive(samples);
    now.produced += static_cast<std::int64_t>(samples[0].size());
    const std::int64_t needed =
        static_cast<std::int64_t>(now.instant(now.produced)) - interpolation_reach;
    now.faded.release(needed);
    now.levels.release(needed);
}

void emulator::set_snr_db(std::optional<double> snr_db)
{
    if (snr_db) {
        require_range("snr_db", *snr_db, -100.0, 200.0);
    }
    d_state->config.snr_db = snr_db;
}

void emulator::set_cfo(double cfo)
{
    require_range("cfo", cfo, -0.5, 0.5);
    d_state->config.cfo = cfo;
}

void emulator::set_doppler(double doppler)
{
    d_state->gains.set_doppler(doppler);
}

} // namespace gr::mimo::channel
