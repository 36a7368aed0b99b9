// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind/turbo_receiver.h"

#include "blind/parity_labels.h"
#include "support/maths.h"

#include <algorithm>

namespace gr::mimo::blind {
namespace {

// A search that misses the best rival of a bit overrates that bit, and so does max-log decoding.
// Trusting the decoder less also keeps EM from settling on a channel that its errors support.
constexpr float detector_limit = 12;
constexpr float decoder_gain = 0.45F;
constexpr float decoder_limit = 30;

} // namespace

turbo_receiver::turbo_receiver(codec_config config, const codeword_map& map)
    : d_config(std::move(config)),
      d_map(map),
      d_decoder(d_config.method == "published"),
      d_llrs(d_config.blocks),
      d_coded(map.places().size()),
      d_extrinsic(map.places().size()),
      d_posteriors(map.input_bits()),
      d_input(map.input_bits())
{
    for (int i = 0; i < d_config.blocks; ++i) {
        d_blocks.emplace_back(map.points(), d_config);
    }
}

small_matrix turbo_receiver::hinted(span<const gr_complex> channels, std::size_t index) const
{
    const std::size_t size = static_cast<std::size_t>(d_rx) * d_config.tx;
    const auto values = channels.subspan(index * size, size);
    const double scale = d_blocks[index].estimator.scale();
    if (scale == 0 || !std::all_of(values.begin(), values.end(), is_usable)) {
        return small_matrix::Zero(d_rx, d_config.tx);
    }
    return to_matrix(values, d_rx, d_config.tx) / scale;
}

const decoded&
turbo_receiver::decode(span<const gr_complex> received, int rx, const decode_hints& hints)
{
    d_rx = rx;
    d_hints = hints;
    d_free = {hints.channel.empty(), !hints.noise_variance, two_pi * d_config.drift};
    d_result.iterations = 0;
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

    if (d_config.method == "published") {
        conclude(run_published());
        return d_result;
    }
    start();
    const bool ok = iterate(hints.iterations.value_or(8), false);
    d_result.hopeless = !ok && hopeless();
    conclude(ok || (hints.search && !hints.iterations && !d_result.hopeless && search()));
    return d_result;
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
    for (std::size_t i = 0; i < d_blocks.size(); ++i) {
        block& own = d_blocks[i];
        if (!d_hints.channel.empty()) {
            own.search.try_channel(hinted(d_hints.channel, i), 5);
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
    take_fits(d_config.marker || !d_hints.channel.empty() || !d_hints.guess.empty());
}

bool turbo_receiver::search()
{
    const auto silent = [](const block& own) { return own.estimator.silent(); };
    if (d_config.effort == 0 || std::all_of(d_blocks.begin(), d_blocks.end(), silent)) {
        return false;
    }
    const double rounds =
        d_free.channel ? d_config.effort * search_rounds(d_config.marker) - 1e-9 : 1;
    for (int round = 0; round < rounds; ++round) {
        if (d_free.channel) {
            look_further(round);
        }
        take_fits(d_config.marker || !d_free.channel);
        if (iterate(50, true)) {
            return true;
        }
    }
    return false;
}

void turbo_receiver::look_further(int round)
{
    constexpr int steps = 40;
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
            d_blocks[i].estimator.detect(d_blocks[i].fit, nullptr, 1, d_llrs[i]);
        }
        labels = label_by_parity(
            d_map,
            d_config.tx,
            d_llrs,
            d_result.iterations > 0 || d_config.method == "published" ? &d_decoder : nullptr);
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

int turbo_receiver::width_for(const block& own, bool thorough) const
{
    const bool ill_conditioned =
        own.search.weakness() > 0.1 * d_map.points().step() * d_map.points().step();
    return thorough && ill_conditioned ? 2 : 1;
}

bool turbo_receiver::iterate(int most_iterations, bool thorough)
{
    double best_confidence = 0;
    int stalled = 0;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        for (std::size_t i = 0; i < d_blocks.size(); ++i) {
            block& own = d_blocks[i];
            const planar* priors = iteration > 0 ? &d_priors[i] : nullptr;
            const int width = width_for(own, thorough);
            for (int step = 0; priors && step < 2; ++step) {
                own.estimator.improve(
                    own.fit,
                    {d_free.channel, d_free.channel || d_free.noise, d_free.drift},
                    priors,
                    width);
            }
            own.estimator.detect(own.fit, priors, width, d_llrs[i]);
        }
        if (decode_once(detector_limit) &&
            (!d_hints.iterations || iteration + 1 == most_iterations)) {
            return true;
        }
        d_map.scatter(d_extrinsic, decoder_gain, decoder_limit, d_priors);

        double confidence = 0;
        for (const float llr : d_posteriors) {
            confidence += std::min(std::abs(llr), 10.0F);
        }
        stalled = confidence > 1.005 * best_confidence ? 0 : stalled + 1;
        best_confidence = std::max(best_confidence, confidence);
        if (stalled >= (thorough ? 8 : 1) && !d_hints.iterations) {
            break;
        }
    }
    return false;
}

bool turbo_receiver::decode_once(float limit)
{
    const std::size_t coded = 2 * (d_input.size() + bcjr_decoder::memory);
    d_map.gather(d_llrs, limit, d_coded);
    d_decoder.decode({d_coded.data(), coded}, {d_extrinsic.data(), coded}, d_posteriors);
    for (std::size_t i = 0; i < d_input.size(); ++i) {
        d_input[i] = d_posteriors[i] > 0;
    }
    ++d_result.iterations;
    return d_map.check(d_input);
}

bool turbo_receiver::run_published()
{
    constexpr float clip = 3;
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

    const int iterations = d_hints.iterations.value_or(5);
    for (int iteration = 0; iteration < iterations; ++iteration) {
        for (std::size_t i = 0; i < d_blocks.size(); ++i) {
            d_blocks[i].estimator.detect_exactly(
                d_blocks[i].fit, iteration > 0 ? &d_priors[i] : nullptr, clip, d_llrs[i]);
        }
        if (decode_once(clip) && (!d_hints.iterations || iteration + 1 == iterations)) {
            return true;
        }
        d_map.scatter(d_extrinsic, 1, clip, d_priors);
        std::transform(
            d_coded.begin(), d_coded.end(), d_extrinsic.begin(), d_coded.begin(), std::plus<>());
        d_map.scatter(d_coded, 1, decoder_limit, d_llrs);
        for (std::size_t i = 0; i < d_blocks.size(); ++i) {
            d_blocks[i].estimator.improve_from_bits(d_blocks[i].fit, d_free, d_llrs[i]);
        }
    }
    return false;
}

void turbo_receiver::conclude(bool ok)
{
    const std::size_t tx = d_config.tx;
    const std::size_t length = d_config.block_length;
    d_result.ok = ok;
    d_result.bits.assign(d_input.begin(),
                         d_input.begin() + static_cast<std::ptrdiff_t>(d_map.payload_bits()));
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
        if (ok && d_config.method != "published") {
            own.estimator.improve_from_symbols(own.fit, d_free, symbols);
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
}

} // namespace gr::mimo::blind
