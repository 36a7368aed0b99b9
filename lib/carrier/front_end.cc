// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/front_end.h"

#include "detection/planner.h"
#include "support/require.h"
#include "support/vector_maths.h"

#include <algorithm>
#include <numeric>

namespace gr::mimo::carrier {
namespace {

constexpr sync::drift_loop::wander frequency_wander{0, 1e-14};
constexpr sync::drift_loop::wander timing_wander{1e-8, 1e-17};
//! The matched filter keeps one phase for this many symbols.
constexpr int piece = 32;

span<const gr_complex> row(span<const gr_complex> values, std::size_t index, std::size_t length)
{
    return values.subspan(index * length, length);
}

} // namespace

front_end::front_end(std::shared_ptr<const pulse> shape, std::shared_ptr<symbol_decoder> decoder)
    : d_pulse(std::move(shape)),
      d_decoder(std::move(decoder)),
      d_training(*d_pulse)
{
}

std::int64_t front_end::header_span() const
{
    return d_pulse->first_symbol() +
           std::int64_t{d_decoder->header_symbols() + 4} * d_pulse->config().samples_per_symbol +
           d_pulse->reach();
}

double front_end::time(double symbol) const
{
    const double nominal =
        d_origin + d_pulse->first_symbol() + symbol * d_pulse->config().samples_per_symbol;
    return nominal + d_timing.at(nominal);
}

void front_end::filter(std::int64_t first, int count, span<gr_complex> symbols)
{
    const int step = d_pulse->config().samples_per_symbol;
    const int reach = d_pulse->reach();
    std::fill(symbols.begin(), symbols.end(), gr_complex{});
    raw_scratch<gr_complex> branch(piece + 2 * reach / step);
    for (int done = 0; done < count; done += piece) {
        const int length = std::min(piece, count - done);
        const double middle = (length - 1) / 2.0;
        const double centre = time(static_cast<double>(first + done) + middle) - middle * step;
        const int each = length + 2 * reach / step;
        const int needed = each * step;
        const std::int64_t from = std::clamp(static_cast<std::int64_t>(std::floor(centre)) - reach,
                                             d_buffer->begin(),
                                             d_buffer->end() - needed);
        raw_scratch<gr_complex> phasors(needed);
        raw_scratch<gr_complex> mixed(needed);
        fill_phasors(phasors, -d_phase.at(static_cast<double>(from)), -d_phase.rate());
        for (std::size_t r = 0; r < d_chains.size(); ++r) {
            mix(d_buffer->read(static_cast<int>(r), from, needed), d_chains[r].dc, phasors, mixed);
            const float gain = d_chains[r].gain / static_cast<float>(step);
            for (int phase = 0; phase < step; ++phase) {
                for (int n = 0; n < each; ++n) {
                    branch[n] = gain * mixed[n * step + phase];
                }
                add_filtered(branch,
                             d_pulse->branch(centre - std::floor(centre), phase),
                             symbols.subspan(r * count + done, length));
            }
        }
    }
}

void front_end::fit_training(span<double> residuals)
{
    const std::size_t tx = d_pulse->config().tx;
    raw_scratch<gr_complex> received(d_chains.size() * d_training.length());
    filter(d_training.first(), d_training.length(), received);
    d_preamble_channel.resize(d_chains.size() * tx);
    for (std::size_t r = 0; r < d_chains.size(); ++r) {
        residuals[r] = d_training.fit(row(received, r, d_training.length()),
                                      {&d_preamble_channel[r * tx], tx});
    }
}

void front_end::acquire(const sync::burst& found)
{
    const carrier_config& config = d_pulse->config();
    const double middle = static_cast<double>(found.start) + preamble().length() / 2.0;
    d_phase = sync::phase_loop(middle, found, frequency_wander);
    d_timing = sync::timing_loop(middle, timing_wander, 1e-3);
    d_chains.clear();
    for (const sync::chain_level& level : found.chains) {
        d_chains.push_back(
            {level.dc,
             level.signal > 0 ? static_cast<float>(1 / std::sqrt(level.signal + level.noise)) : 0});
    }

    // The right timing leaves least of the preamble unexplained.
    scratch<double> residuals(d_chains.size());
    const auto fit = [&](double origin) {
        d_origin = origin;
        fit_training(residuals);
        return -std::accumulate(residuals.begin(), residuals.end(), 0.0);
    };
    const double step = config.samples_per_symbol;
    d_origin = maximise(fit, static_cast<double>(found.start), step / 2, step / 4, 2);
    fit_training(residuals);

    const std::size_t tx = config.tx;
    const double freedom = d_training.length() - config.tx;
    double snr = 1e-9;
    scratch<double> noises;
    for (std::size_t r = 0; r < d_chains.size(); ++r) {
        const double signal =
            inner(row(d_preamble_channel, r, tx), row(d_preamble_channel, r, tx)).real();
        noises.push_back(residuals[r] / freedom + signal / sync::highest_useful_snr + 1e-20);
        snr += signal / noises.back();
        const double power_gain = std::pow(d_chains[r].gain, 2.0) + 1e-300;
        d_chains[r].signal = freedom * signal / power_gain;
        d_chains[r].noise = residuals[r] / power_gain;
    }
    d_noise = config.tx * config.rx / snr;

    // So few symbols measure the noise to a tenth, so antennas that hardly differ count as equal.
    const auto raw_noise = [&](std::size_t r) {
        return noises[r] / (std::pow(d_chains[r].gain, 2.0) + 1e-300);
    };
    double typical = 0;
    for (std::size_t r = 0; r < d_chains.size(); ++r) {
        typical += std::log(raw_noise(r)) / config.rx;
    }
    for (std::size_t r = 0; r < d_chains.size(); ++r) {
        const double excess = std::log(raw_noise(r)) - typical;
        const double noise =
            std::abs(excess) < 2.5 / std::sqrt(freedom) ? noises[r] * std::exp(-excess) : noises[r];
        const auto whitening = static_cast<float>(std::sqrt(d_noise / noise));
        d_chains[r].gain *= whitening;
        for (std::size_t t = 0; t < tx; ++t) {
            d_preamble_channel[r * tx + t] *= whitening;
        }
    }
}

frame_status front_end::open(const sample_buffer& buffer, const sync::burst& found)
{
    d_buffer = &buffer;
    d_limit = found.start + header_span();
    d_listener = nullptr;
    d_oldest = 0;
    d_wanted = 0;
    d_shown.clear();
    acquire(found);
    report(d_preamble_channel, d_training.first() / 2);
    return d_decoder->open(*this);
}

bool front_end::advance(const sample_buffer& buffer,
                        std::int64_t limit,
                        const channel_listener& listener)
{
    d_buffer = &buffer;
    d_limit = limit;
    if (available() < d_wanted) {
        return false;
    }
    d_listener = &listener;
    d_wanted = d_decoder->advance(*this);
    d_listener = nullptr;
    return d_wanted == 0;
}

std::int64_t front_end::available() const
{
    const auto last =
        static_cast<double>(d_limit - d_pulse->reach() - d_pulse->config().samples_per_symbol - 1);
    return static_cast<std::int64_t>(std::floor((last - time(0)) / (time(1) - time(0)))) + 1;
}

void front_end::read(std::int64_t first, int count, std::vector<gr_complex>& symbols)
{
    require(first >= d_oldest && count >= 0 && first + count <= available() + 2,
            "those symbols are not available");
    d_oldest = first;
    d_read = first + count;
    symbols.resize(d_chains.size() * count);
    filter(first, count, symbols);
}

std::int64_t front_end::position() const
{
    return static_cast<std::int64_t>(time(static_cast<double>(d_oldest))) -
           2 * std::int64_t{d_pulse->reach()};
}

void front_end::follow(span<const known_stretch> stretches, bool certain)
{
    const sync::drift_loop timing = d_timing;
    const double frequency = d_phase.rate();
    // The link's channel estimate holds at the last stretch, so the phase must not move there.
    double pivot = 0;
    for (const known_stretch& known : stretches) {
        pivot = time(static_cast<double>(known.first) +
                     static_cast<double>(known.received.size()) /
                         (2.0 * static_cast<double>(d_chains.size())));
    }
    const double phase = d_phase.at(pivot);
    for (const known_stretch& known : stretches) {
        measure(known, certain, timing, frequency);
    }
    d_phase.pin(pivot, phase);
    if (!stretches.empty()) {
        const known_stretch& last = stretches[stretches.size() - 1];
        d_shown.assign(last.received.begin(), last.received.end());
        d_shown_channel.assign(last.channel.begin(), last.channel.end());
    }
}

void front_end::measure(const known_stretch& known,
                        bool certain,
                        const sync::drift_loop& timing,
                        double frequency)
{
    const auto& [first, received, channel, symbols] = known;
    const std::size_t tx = d_pulse->config().tx;
    const std::size_t count = received.size() / d_chains.size();
    require(symbols.size() == tx * count && channel.size() == tx * d_chains.size(),
            "the shapes do not agree");

    // A late sample adds a multiple of the neighbours' difference, and a carrier offset one of
    // j times the time from the middle. Regress the residual on both.
    double late = 0;
    double late_energy = 0;
    double turned = 0;
    double turned_energy = 0;
    double misfit = 0;
    const auto middle = static_cast<float>(count - 1) / 2;
    for (std::size_t r = 0; r < d_chains.size() && count > 2; ++r) {
        scratch<gr_complex> expected(count);
        for (std::size_t t = 0; t < tx; ++t) {
            add_scaled(row(symbols, t, count), channel[r * tx + t], 0, 0, expected);
        }
        float signal = 0;
        float noise = 0;
        for (std::size_t n = 1; n + 1 < count; ++n) {
            const gr_complex error = received[r * count + n] - expected[n];
            const gr_complex change = expected[n + 1] - expected[n - 1];
            const gr_complex ramp = (static_cast<float>(n) - middle) * expected[n];
            late += (error * std::conj(change)).real();
            late_energy += std::norm(change);
            turned += (error * std::conj(ramp)).imag();
            turned_energy += std::norm(ramp);
            signal += std::norm(expected[n]);
            noise += std::norm(error);
        }
        misfit += noise;
        if (certain && d_chains[r].gain > 0) {
            d_chains[r].signal += signal / std::pow(d_chains[r].gain, 2.0);
            d_chains[r].noise += noise / std::pow(d_chains[r].gain, 2.0);
        }
    }
    if (!std::isnormal(late_energy * turned_energy * misfit)) {
        return;
    }
    // Decisions that may be wrong agree with the samples more than they should.
    const double variance = (certain ? 0.5 : 5) * misfit / static_cast<double>(received.size());
    const double now = time(static_cast<double>(first) + middle);
    const double slope = d_pulse->slope();
    const double radians = two_pi * d_pulse->config().samples_per_symbol;
    d_timing.correct(now,
                     timing.at(now) - d_timing.at(now) +
                         std::clamp(-late / late_energy / slope, -0.5, 0.5),
                     variance / (late_energy * slope * slope));
    d_phase.correct_rate(now,
                         frequency - d_phase.rate() + turned / turned_energy / radians,
                         variance / (turned_energy * radians * radians));
}

void front_end::report(span<const gr_complex> channel, std::int64_t symbol)
{
    const carrier_config& config = d_pulse->config();
    require(channel.size() == d_chains.size() * config.tx, "channel must be [rx, tx]");
    d_channel.sample = std::llround(time(static_cast<double>(symbol)));
    d_channel.shape = {config.rx, config.tx};
    d_channel.values.clear();
    const auto undo = static_cast<gr_complex>(
        turn(d_phase.at(static_cast<double>(d_channel.sample))) / config.amplitude);
    for (std::size_t i = 0; i < channel.size(); ++i) {
        const float gain = d_chains[i / config.tx].gain;
        d_channel.values.push_back(gain > 0 ? channel[i] * undo / gain : gr_complex{});
    }
    if (d_listener && *d_listener) {
        (*d_listener)(std::llround(d_origin), d_channel);
    }
}

std::int64_t front_end::end() const
{
    const std::int64_t symbols = d_decoder->frame_symbols();
    return symbols == 0 ? 0
                        : static_cast<std::int64_t>(time(static_cast<double>(symbols))) +
                              d_pulse->reach() + 32;
}

std::vector<gr_complex> front_end::equalised() const
{
    const carrier_config& config = d_pulse->config();
    const std::size_t length = d_shown.size() / config.rx;
    const std::size_t count = std::min<std::size_t>(length, 256);
    std::vector<gr_complex> symbols(config.tx * count);
    if (count > 0) {
        const linear_model model(to_matrix(d_shown_channel, config.rx, config.tx), d_noise);
        for (int i = 0; i < config.tx * config.rx; ++i) {
            const int t = i / config.rx;
            const auto gain = static_cast<gr_complex>(model.filter(t, i % config.rx) /
                                                      std::max(1 - model.error(t, t).real(), 1e-6));
            add_scaled(row(d_shown, i % config.rx, length).subspan(length - count, count),
                       gain,
                       0,
                       0,
                       {&symbols[t * count], count});
        }
    }
    return symbols;
}

frame front_end::close()
{
    frame result = d_decoder->close();
    double signal = 0;
    double noise = 0;
    for (const chain& own : d_chains) {
        signal += own.signal;
        noise += own.noise * d_pulse->config().samples_per_symbol;
    }
    result.start = std::llround(d_origin);
    result.length = std::llround(time(static_cast<double>(d_read)) - d_origin);
    result.streams = d_pulse->config().tx;
    result.symbols = equalised();
    result.snr_db = sync::snr_in_db(signal, noise);
    result.cfo = d_phase.rate();
    result.sro_ppm = 1e6 * d_timing.rate();
    result.channel = d_channel;
    return result;
}

} // namespace gr::mimo::carrier
