// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blind/turbo_receiver.h"

#include "detection/external_detector.h"
#include "estimation/blind/parity_labels.h"
#include "support/maths.h"

#include <algorithm>

namespace gr::mimo::blind {
namespace {

constexpr int published_rounds = 5;
//! From the first start, and from each that the search finds.
constexpr schedule usual_rounds{8, 1};
constexpr schedule searching_rounds{50, 8};
//! A guess is tried while the noise on each antenna is under this share of the squared spacing of
//! the points. At that noise a symbol crosses to each of its neighbours once in 80 times.
constexpr double guessing_noise = 0.1;

} // namespace

turbo_receiver::turbo_receiver(codec_config config, const codeword_map& map)
    : d_config(std::move(config)),
      d_map(map),
      d_decoder(map, d_config.method == "published")
{
    d_state.llrs.resize(d_config.blocks);
    for (int i = 0; i < d_config.blocks; ++i) {
        d_blocks.emplace_back(map.points(), d_config);
    }
}

small_matrix turbo_receiver::hinted(span<const gr_complex> channels, std::size_t index) const
{
    const std::size_t size = static_cast<std::size_t>(d_rx) * d_config.tx;
    const auto values = channels.subspan(index * size, size);
    if (!std::all_of(values.begin(), values.end(), is_usable)) {
        return small_matrix::Zero(d_rx, d_config.tx);
    }
    return d_blocks[index].estimator.to_own_scale(to_matrix(values, d_rx, d_config.tx));
}

const decoded&
turbo_receiver::decode(span<const gr_complex> received, int rx, const decode_hints& hints)
{
    d_rx = rx;
    d_hints = hints;
    d_given.reset();
    if (hints.estimator) {
        d_given.emplace(d_config, d_map, rx);
    }
    d_free = {hints.channel.empty() && !d_given,
              !hints.noise_variance,
              d_given ? 0 : two_pi * d_config.drift};
    d_thorough = false;
    d_decoder.runs = 0;
    d_result.raw_bits.clear();
    d_state.raw_bits = hints.keep_bits ? &d_result.raw_bits : nullptr;
    d_result.hopeless = false;
    const std::size_t size = received.size() / d_blocks.size();
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        own.estimator.load(received.subspan(i * size, size), rx);
        own.noise.reset();
        own.tried = -std::numeric_limits<double>::infinity();
        if (hints.noise_variance && !own.estimator.silent()) {
            own.noise = *hints.noise_variance / std::pow(own.estimator.scale(), 2);
        }
        own.search.begin(d_free, own.noise);
    }

    const auto [last, passed] = decode_codeword(d_state, *this, *this, d_decoder, usual_rounds);
    d_result.attempt = last;
    conclude(passed, last != attempt::first_pass);
    return d_result;
}

std::optional<schedule> turbo_receiver::prepare(attempt kind, int trial, const schedule& usual)
{
    if (kind == attempt::searched) {
        d_state.raw_bits = nullptr;
        return search(trial) ? std::optional(searching_rounds) : std::nullopt;
    }
    if (trial > 0) {
        return std::nullopt;
    }
    if (kind == attempt::first_pass) {
        return start_from_guess() ? std::optional(schedule{1, 1}) : std::nullopt;
    }
    // The guess has failed, and leaves no trace.
    d_decoder.runs = 0;
    d_result.raw_bits.clear();
    const bool exhaustive = d_hints.iterations.has_value();
    if (published()) {
        start_published();
        const int rounds = d_hints.iterations.value_or(published_rounds);
        return schedule{rounds, rounds, exhaustive};
    }
    start();
    return schedule{d_hints.iterations.value_or(usual.rounds), usual.patience, exhaustive};
}

// With SNR to spare, a guess or the marker is good enough to decode by, and EM is not needed.
bool turbo_receiver::start_from_guess()
{
    const bool guessed = !d_hints.guess.empty();
    if (published() || !d_free.channel || !(guessed || d_config.marker) || d_hints.iterations) {
        return false;
    }
    if (d_hints.detector) { // it is promised the noise, which a guess only bounds
        return false;
    }
    const double step = d_map.points().step();
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        const double noise = d_hints.noise_variance.value_or(d_hints.noise_guess.value_or(0));
        if (noise > guessing_noise * d_rx * std::pow(step * own.estimator.scale(), 2)) {
            return false;
        }
        own.fit = own.estimator.start_from(guessed ? hinted(d_hints.guess, i)
                                                   : own.estimator.marker_channel());
    }
    return true;
}

bool turbo_receiver::hopeless() const
{
    // A search hardly ever rescues a codeword within 2 dB of Shannon's limit. This is half of that.
    constexpr double least_loss = 1.26;
    constexpr double guess_excess = 1.2; // the most by which a guess may be too high
    const double given =
        d_hints.noise_variance.value_or(d_hints.noise_guess.value_or(0) / guess_excess);
    if (given == 0) {
        return false; // a fit cannot stand in, since one that is stuck takes signal for noise
    }
    double capacity = 0;
    for (const block& own : d_blocks) {
        if (const double scale = own.estimator.scale(); scale > 0) {
            // A young fit takes noise for signal, and a marker is short. But either can show that
            // the guess met a disturbance which has passed.
            const double noise = std::min(
                {given / (scale * scale), 4 * own.fit.noise, own.estimator.marker_noise(own.fit)});
            capacity += own.estimator.capacity(noise, least_loss);
        }
    }
    // A short codeword may be lucky: each value's information varies by up to 1.44 bits.
    const auto length = static_cast<double>(d_map.data_length());
    const double luck = 2 * 1.44 * std::sqrt(length * d_config.blocks * d_rx);
    return capacity * length + luck < static_cast<double>(d_map.payload_bits());
}

void turbo_receiver::start()
{
    if (d_given) {
        d_given->estimate(d_hints, 0);
    }
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        if (!d_free.channel) {
            own.search.try_channel(d_given ? own.estimator.to_own_scale(d_given->mean(i))
                                           : hinted(d_hints.channel, i),
                                   5);
            continue;
        }
        if (!d_hints.guess.empty()) {
            own.search.try_channel(hinted(d_hints.guess, i), 4);
        }
        if (d_config.marker) {
            own.search.try_channel(own.estimator.marker_channel(), d_hints.guess.empty() ? 10 : 2);
        } else if (d_hints.guess.empty()) {
            own.search.try_ica(10);
        }
    }
    take_fits(d_config.marker || !d_free.channel || !d_hints.guess.empty());
}

bool turbo_receiver::search(int round)
{
    if (round == 0) {
        d_result.hopeless = !published() && hopeless();
    }
    const auto silent = [](const block& own) { return own.estimator.silent(); };
    const double rounds =
        d_free.channel ? d_config.effort * search_rounds(d_config.marker) - 1e-9 : 1;
    if (published() || !d_hints.search || d_hints.iterations || d_result.hopeless ||
        d_config.effort == 0 || round >= rounds ||
        std::all_of(d_blocks.begin(), d_blocks.end(), silent)) {
        return false;
    }
    d_thorough = true;
    if (d_free.channel) {
        look_further(round);
    }
    take_fits(d_config.marker || !d_free.channel);
    return true;
}

void turbo_receiver::look_further(int round)
{
    constexpr int steps = channel_search::thorough_steps;
    double weakest = 0;
    for (const block& own : d_blocks) {
        weakest = std::max(weakest, own.search.weakness());
    }
    for (block& own : d_blocks) {
        if (round > 0) {
            // The decoder may have moved the last fit towards a better peak.
            own.search.climb(own.fit, steps);
            own.search.try_detours(
                static_cast<int>(std::ceil(3 * own.search.weakness() / weakest)));
            continue;
        }
        own.search.try_channel(
            d_config.marker ? own.estimator.marker_channel() : own.search.best().channel, steps);
        own.search.try_ica(steps);
    }
}

void turbo_receiver::take_fits(bool labelled)
{
    for (block& own : d_blocks) {
        const channel_fit& best = own.search.best();
        const channel_fit& latest = own.search.latest();
        const bool fresh = best.log_likelihood > own.tried + 1;
        own.fit = fresh || latest.log_likelihood < best.log_likelihood - 20 ? best : latest;
        own.tried = fresh ? best.log_likelihood : own.tried;
    }
    if (!labelled) {
        label_fits();
    }
}

void turbo_receiver::label_fits()
{
    scratch<labelling> labels;
    if (d_hints.oracle_order.empty() && !d_config.marker) {
        for (std::size_t i = 0; i < d_blocks.size(); ++i) {
            d_blocks[i].estimator.detect(d_blocks[i].fit, nullptr, 1, d_state.llrs[i]);
        }
        labels =
            label_by_parity(d_map,
                            d_config.tx,
                            d_state.llrs,
                            d_decoder.runs > 0 || published() ? &d_decoder.trellis() : nullptr);
    }
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        if (!labels.empty()) {
            relabel(own.fit, labels[i]);
        } else {
            const bool oracle = !d_hints.oracle_order.empty();
            order_like(own.fit,
                       oracle ? hinted(d_hints.oracle_order, i) : own.estimator.marker_channel(),
                       2 * d_map.points().axes());
        }
    }
}

int turbo_receiver::width_for(const block& own) const
{
    const double step = d_map.points().step();
    const bool ill_conditioned = d_thorough && own.search.weakness() > 0.1 * step * step;
    return ill_conditioned ? 2 : 1;
}

bool turbo_receiver::takes_symbols() const
{
    return published() || (d_given && d_hints.data_aided);
}

void turbo_receiver::estimate(beliefs& state)
{
    if (state.round == 0 || published()) {
        return;
    }
    if (d_given && d_hints.data_aided) {
        d_given->estimate(d_hints, d_decoder.runs);
    }
    const unknowns free{d_free.channel, d_free.channel || d_free.noise, d_free.drift};
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        if (d_given) {
            own.fit.channel = own.estimator.to_own_scale(d_given->mean(i));
        }
        const int width = width_for(own);
        for (int step = 0; step < 2; ++step) {
            own.estimator.improve(own.fit, free, &state.priors[i], width);
        }
    }
}

void turbo_receiver::detect_each(std::size_t index, const planar* priors, planar& llrs)
{
    block& own = d_blocks[index];
    const planar channel = d_given && d_given->varies() ? d_given->along(index, own.estimator)
                                                        : own.estimator.along(own.fit);
    const scratch<float> precision(channel.stride(), static_cast<float>(1 / own.fit.noise));
    const cell_input cells{d_rx,
                           d_config.tx,
                           channel.length(),
                           own.estimator.data().view(),
                           channel.view(),
                           precision.data(),
                           priors};
    if (d_hints.detector) {
        call_detector(*d_hints.detector, cells, d_map.points(), llrs);
    } else {
        search_cells(cells, d_map.points(), llrs);
    }
}

void turbo_receiver::detect(beliefs& state)
{
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        const planar* priors = state.round > 0 ? &state.priors[i] : nullptr;
        if (d_hints.detector || (d_given && d_given->varies() && width_for(own) == 1)) {
            detect_each(i, priors, state.llrs[i]);
        } else if (published()) {
            own.estimator.detect_exactly(
                own.fit, priors, codeword_decoder::published_limit, state.llrs[i]);
        } else {
            own.estimator.detect(own.fit, priors, width_for(own), state.llrs[i]);
        }
        own.estimator.erase(state.llrs[i]);
    }
}

void turbo_receiver::expect(beliefs& state)
{
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        if (d_given) {
            d_given->expect(i, state.llrs[i]);
        } else {
            d_blocks[i].estimator.improve_from_bits(d_blocks[i].fit, d_free, state.llrs[i]);
        }
    }
}

void turbo_receiver::start_published()
{
    const bool from_ica = d_hints.channel.empty() && d_hints.guess.empty();
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        own.fit = own.estimator.start_from(
            from_ica ? ica(own.estimator.data(), d_config.tx, d_map.points().axes() == 1).estimate()
                     : hinted(d_free.channel ? d_hints.guess : d_hints.channel, i));
        // The paper takes the noise as known. If it is not, it is measured once through this start.
        own.fit.noise = own.noise.value_or(own.fit.noise);
        if (!own.noise) {
            own.estimator.converge(own.fit, {false, true, 0}, 3, 1);
        }
    }
    if (from_ica) {
        label_fits();
    }
}

void turbo_receiver::conclude(bool ok, bool fitted)
{
    const std::size_t tx = d_config.tx;
    const std::size_t length = d_config.block_length;
    d_result.ok = ok;
    d_result.iterations = d_decoder.runs;
    d_result.bits.assign(d_decoder.payload().begin(), d_decoder.payload().end());
    d_result.channel.resize(d_blocks.size() * d_rx * tx);
    d_result.drift.resize(d_blocks.size() * tx);
    d_result.symbols.resize(d_blocks.size() * tx * length);
    d_result.noise_variance = 0;

    // The published receiver reports its own last estimate. Ours takes a last step, in which a
    // codeword that has passed its checksum is all pilots.
    d_map.modulate(d_map.encode(d_result.bits), d_result.symbols);
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        const auto symbols =
            span<gr_complex>(d_result.symbols).subspan(i * tx * length, tx * length);
        const bool timed = !fitted && d_free.drift > 0;
        for (int steps = timed ? 2 : 1; ok && !published() && steps > 0; --steps) {
            own.estimator.improve_from_symbols(own.fit, d_free, symbols, timed);
        }
        for (std::size_t t = 0; t < tx; ++t) {
            d_result.drift[i * tx + t] = static_cast<float>(own.fit.rates[t] / two_pi);
            for (std::size_t n = 0; !ok && n < d_map.data_length(); ++n) {
                symbols[t * length + d_map.marker_length() + n] = own.estimator.means().at(t, n);
            }
        }
        const double scale = own.estimator.scale();
        from_matrix(own.fit.channel * scale,
                    span<gr_complex>(d_result.channel).subspan(i * d_rx * tx, d_rx * tx));
        d_result.noise_variance +=
            own.fit.noise * scale * scale / static_cast<double>(d_blocks.size());
    }
    d_result.noise_variance = d_hints.noise_variance.value_or(d_result.noise_variance);
    d_hints = {};
}

} // namespace gr::mimo::blind
