// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/single_carrier/demodulator.h"

#include "detection/error_vector.h"
#include "detection/planner.h"
#include "estimation/external_estimator.h"
#include "loop/public_grid.h"
#include "support/require.h"
#include "support/vector_maths.h"

#include <algorithm>
#include <numeric>

namespace gr::mimo::carrier {
namespace {

//! The matched filter keeps one phase for this many symbols.
constexpr int piece = 32;
//! A correction of the timing may take back so many symbols that were available.
constexpr int timing_slack = 2;

} // namespace

demodulator::demodulator(const pulse& link_pulse)
    : d_pulse(link_pulse),
      d_training(link_pulse),
      d_preamble(link_pulse.preamble().samples()),
      d_equalizer(link_pulse),
      d_front(link_pulse.config())
{
}

void demodulator::attach(const sample_buffer& buffer,
                         std::int64_t limit,
                         const channel_listener* listener)
{
    d_buffer = &buffer;
    d_limit = limit;
    d_listener = listener;
}

double demodulator::time(double symbol) const
{
    const double nominal =
        d_origin + d_pulse.first_symbol() + symbol * d_pulse.config().samples_per_symbol;
    return nominal + d_front.timing.at(nominal);
}

void demodulator::filter(std::int64_t first, int count, span<gr_complex> symbols)
{
    const int step = d_pulse.config().samples_per_symbol;
    const int reach = d_pulse.reach();
    std::fill(symbols.begin(), symbols.end(), gr_complex{});
    raw_scratch<gr_complex> branch(piece + 2 * reach / step);
    for (int done = 0; done < count; done += piece) {
        const int length = std::min(piece, count - done);
        const double middle = (length - 1) / 2.0;
        const double centre = time(static_cast<double>(first + done) + middle) - middle * step;
        const int each = length + 2 * reach / step;
        const int needed = each * step;
        const int overhang = d_equalizer.reach();
        const std::size_t read = needed + 2 * overhang;
        const std::int64_t from =
            std::clamp(static_cast<std::int64_t>(std::floor(centre)) - reach - overhang,
                       d_buffer->begin(),
                       d_buffer->end() - static_cast<std::int64_t>(read));
        raw_scratch<gr_complex> all(read * d_front.chains.size());
        raw_scratch<gr_complex> flat(overhang > 0 ? needed : 0);
        d_front.tune(from, read);
        for (std::size_t r = 0; r < d_front.chains.size(); ++r) {
            d_front.mix(*d_buffer, r, {&all[r * read], read});
        }
        for (std::size_t r = 0; r < d_front.chains.size(); ++r) {
            const gr_complex* mixed = overhang > 0 ? flat.data() : &all[r * read];
            if (overhang > 0) {
                d_equalizer.apply(all, static_cast<int>(r), flat);
            }
            const float gain = d_front.chains[r].gain / static_cast<float>(step);
            for (int phase = 0; phase < step; ++phase) {
                for (int n = 0; n < each; ++n) {
                    branch[n] = gain * mixed[n * step + phase];
                }
                add_filtered(branch,
                             d_pulse.branch(centre - std::floor(centre), phase),
                             symbols.subspan(r * count + done, length));
            }
        }
    }
}

void demodulator::confirm(std::int64_t first, span<const gr_complex> symbols)
{
    require(first >= d_oldest && first <= available() + timing_slack &&
                symbols.size() % d_pulse.config().tx == 0,
            "those symbols are not available");
    if (keeps_symbols()) {
        d_known.add(first, symbols, d_oldest);
    }
    if (d_equalizer.active() && !d_unsteady) { // it would learn the gains too
        const auto count = static_cast<std::int64_t>(symbols.size()) / d_pulse.config().tx;
        train_equalizer(std::min(first + count, available()));
    }
}

grid demodulator::grid_of(std::int64_t first,
                          span<const gr_complex> means,
                          span<const float> variances)
{
    static constexpr std::array<int, 1> one_carrier{0};
    const std::size_t count = means.size() / d_pulse.config().tx;
    const std::int64_t earliest = d_known.earliest(first);
    grid values;
    d_front.describe(values);
    values.bins = one_carrier;
    values.start = std::llround(d_origin);
    values.noise_variance = d_noise;
    values.advance(0, first - earliest + count);
    values.first = first - earliest;

    raw_scratch<gr_complex> received(values.rx * values.cells());
    filter(earliest, static_cast<int>(values.cells()), received);
    d_gains.correct(earliest, received);
    values.received.load(received, values.rx, 0, values.cells());
    for (std::size_t n = 0; n < values.cells(); ++n) {
        const double when = time(static_cast<double>(earliest) + static_cast<double>(n));
        values.symbols[n] = {when, d_front.phase.at(when), 0};
    }
    d_known.fill(earliest, values);
    for (std::size_t i = 0; i < means.size(); ++i) {
        values.sent.set(i / count, values.first + i % count, means[i]);
        values.variances.row(i / count)[values.first + i % count] = variances[i];
    }
    return values;
}

void demodulator::keep(const known_stretch& known)
{
    if (known.first < d_kept_end || is_full(d_kept)) { // the first if it has been decoded again
        return;
    }
    const grid decoded = grid_of(known.first, known.symbols, scratch<float>(known.symbols.size()));
    d_kept_end = known.first + static_cast<std::int64_t>(decoded.open_cells());
    grid unread = decoded;
    unread.forget_open_symbols();
    keep_symbols(unread, decoded, d_kept);
}

std::vector<gr_complex> demodulator::estimate(std::int64_t first,
                                              span<const gr_complex> means,
                                              span<const float> variances,
                                              int iteration)
{
    const std::size_t tx = d_pulse.config().tx;
    const std::size_t count = means.size() / tx;
    require(d_options->estimator && first >= d_oldest && variances.size() == means.size() &&
                first + static_cast<std::int64_t>(count) <= available() + timing_slack,
            "there is no estimator, or those symbols are not available");
    const grid values = grid_of(first, means, variances);
    std::vector<gr_complex> channel = call_estimator(*d_options, values, iteration);
    const std::size_t kept = std::min(channel.size(), count * values.rx * tx);
    channel.erase(channel.begin(), channel.end() - static_cast<std::ptrdiff_t>(kept));
    return channel;
}

std::int64_t demodulator::available() const
{
    const auto last = static_cast<double>(d_limit - d_pulse.reach() - d_equalizer.reach() -
                                          d_pulse.config().samples_per_symbol - 1);
    return static_cast<std::int64_t>(std::floor((last - time(0)) / (time(1) - time(0)))) + 1;
}

void demodulator::read(std::int64_t first, int count, std::vector<gr_complex>& symbols)
{
    require(first >= d_oldest && count >= 0 && first + count <= available() + timing_slack,
            "those symbols are not available");
    d_oldest = first;
    d_read = first + count;
    symbols.resize(d_front.chains.size() * count);
    filter(first, count, symbols);
    if (d_unsteady) {
        d_gains.learn(
            first, symbols, d_last_channel, d_noise, constellation::with_bits(d_symbol_bits));
        d_gains.correct(first, symbols);
    }
}

std::int64_t demodulator::position() const
{
    const std::int64_t earliest = keeps_symbols() ? d_known.earliest(d_oldest) : d_oldest;
    return static_cast<std::int64_t>(time(static_cast<double>(earliest))) -
           2 * std::int64_t{d_pulse.reach()};
}

void demodulator::follow(span<const known_stretch> stretches, bool certain)
{
    for (std::size_t i = 0; certain && d_options->keep_grid && i < stretches.size(); ++i) {
        keep(stretches[i]);
    }
    const sync::drift_loop timing = d_front.timing;
    const double frequency = d_front.phase.rate();
    // The link's channel estimate holds at the last stretch, so the phase must not move there.
    double pivot = 0;
    for (const known_stretch& known : stretches) {
        pivot = time(static_cast<double>(known.first) +
                     static_cast<double>(known.received.size()) /
                         (2.0 * static_cast<double>(d_front.chains.size())));
    }
    const double phase = d_front.phase.at(pivot);
    for (const known_stretch& known : stretches) {
        measure_drift(known, certain, timing, frequency);
    }
    d_front.phase.pin(pivot, phase);
    for (std::size_t i = 0; certain && keeps_symbols() && i < stretches.size(); ++i) {
        if (i + 1 < stretches.size()) {
            d_known.add(stretches[i].first, stretches[i].symbols, d_oldest);
        } else {
            confirm(stretches[i].first, stretches[i].symbols);
        }
    }
    if (!stretches.empty()) {
        const known_stretch& last = stretches[stretches.size() - 1];
        d_shown.assign(last.received.begin(), last.received.end());
        d_shown_channel.assign(last.channel.begin(), last.channel.end());
        const std::size_t tx = d_pulse.config().tx;
        d_shown_sent.load(last.symbols, certain ? tx : 0, 0, last.symbols.size() / tx);
    }
}

void demodulator::measure_drift(const known_stretch& known,
                                bool certain,
                                const sync::drift_loop& timing,
                                double frequency)
{
    const auto& [first, received, channel, symbols] = known;
    const std::size_t tx = d_pulse.config().tx;
    const std::size_t count = received.size() / d_front.chains.size();
    require(symbols.size() == tx * count && channel.size() == tx * d_front.chains.size(),
            "the shapes do not agree");

    // A late sample adds a multiple of the neighbours' difference, and a carrier offset one of
    // j times the time from the middle. Regress the residual on both.
    double late = 0;
    double late_energy = 0;
    double turned = 0;
    double turned_energy = 0;
    double misfit = 0;
    const auto middle = static_cast<float>(count - 1) / 2;
    for (std::size_t r = 0; r < d_front.chains.size() && count > 2; ++r) {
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
        if (certain && d_front.chains[r].gain > 0) {
            d_front.chains[r].signal += signal / std::pow(d_front.chains[r].gain, 2.0);
            d_front.chains[r].noise += noise / std::pow(d_front.chains[r].gain, 2.0);
        }
    }
    if (!std::isnormal(late_energy * turned_energy * misfit)) {
        return;
    }
    // Decisions that may be wrong agree with the samples more than they should.
    constexpr double doubt = 10;
    const double variance =
        (certain ? 1 : doubt) * 0.5 * misfit / static_cast<double>(received.size());
    const double now = time(static_cast<double>(first) + middle);
    const double slope = d_pulse.slope();
    const double radians = two_pi * d_pulse.config().samples_per_symbol;
    d_front.timing.correct(now,
                           timing.at(now) - d_front.timing.at(now) +
                               std::clamp(-late / late_energy / slope, -0.5, 0.5),
                           variance / (late_energy * slope * slope));
    d_front.phase.correct_rate(now,
                               frequency - d_front.phase.rate() + turned / turned_energy / radians,
                               variance / (turned_energy * radians * radians));
}

void demodulator::report(span<const gr_complex> channel, std::int64_t symbol)
{
    const carrier_config& config = d_pulse.config();
    require(channel.size() == d_front.chains.size() * config.tx, "channel must be [rx, tx]");
    d_last_channel.assign(channel.begin(), channel.end());
    scratch<gr_complex> now(channel.begin(), channel.end());
    for (std::size_t i = 0; d_unsteady && i < now.size(); ++i) {
        now[i] *= d_gains.latest()[i / config.tx];
    }
    d_front.report(now, time(static_cast<double>(symbol)), 0, d_channel);
    if (d_listener && *d_listener) {
        (*d_listener)(std::llround(d_origin), d_channel);
    }
}

std::vector<gr_complex> demodulator::equalised() const
{
    const carrier_config& config = d_pulse.config();
    const std::size_t length = d_shown.size() / config.rx;
    const std::size_t count = std::min(length, shown_symbols);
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

void demodulator::measure(frame& result) const
{
    result.grid = d_kept;
    double signal = 0;
    double noise = 0;
    for (const front_end::chain& own : d_front.chains) {
        signal += own.signal;
        noise += own.noise * d_pulse.config().samples_per_symbol;
    }
    result.start = std::llround(d_origin);
    result.length = std::llround(time(static_cast<double>(d_read)) - d_origin);
    result.streams = d_pulse.config().tx;
    result.symbols = equalised();
    if (!result.symbols.empty() && d_shown_sent.rows() > 0) {
        result.evm_db = error_vector_db(result.symbols, result.streams, d_shown_sent);
    }
    result.snr_db = sync::snr_in_db(signal, noise);
    result.cfo = d_front.phase.rate();
    result.sro_ppm = 1e6 * d_front.timing.rate();
    result.channel = d_channel;
    result.gain_steps = d_gains.steps();
}

} // namespace gr::mimo::carrier
