// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_job.h"

#include "detection/error_vector.h"

namespace gr::mimo {
namespace {

//! The samples, on all antennas together, of the longest frame that is kept for further attempts.
constexpr std::int64_t most_kept_samples = 1 << 19;
//! No payload decodes under this SNR, counted in the link's band and over all antennas.
constexpr double faintest_snr_db = -7;
//! Fast fading looks like interference from the link's own direction, with under this share of it.
constexpr double fading_share = 0.03;
//! Timing errors and a filter's edge make so many of a frame's last samples uncertain.
constexpr int uncertain_tail = 8;

//! The share of I and Q values at their stream's extreme. A converter's limit is the only value
//! that many of them share, whatever the scale.
double clipped_share(const sample_buffer& buffer, std::int64_t first, std::int64_t count)
{
    int clipped = 0;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const auto* parts =
            reinterpret_cast<const float*>(buffer.read(antenna, first, count).data());
        float extreme = 0;
#pragma omp simd reduction(max : extreme)
        for (std::int64_t n = 0; n < 2 * count; ++n) {
            extreme = std::abs(parts[n]) > extreme ? std::abs(parts[n]) : extreme;
        }
        int hits = 0;
#pragma omp simd reduction(+ : hits)
        for (std::int64_t n = 0; n < 2 * count; ++n) {
            hits += std::abs(parts[n]) > 0.9999F * extreme ? 1 : 0;
        }
        // A cyclic prefix and a space-time code each repeat a value without any clipping.
        constexpr int repeated_values = 8;
        clipped += hits > repeated_values ? hits : 0;
    }
    return clipped / static_cast<double>(2 * count * buffer.streams());
}

bool silent(const sync::burst& found)
{
    return std::none_of(found.chains.begin(), found.chains.end(), [](const auto& chain) {
        return chain.signal > 0;
    });
}

} // namespace

frame_job::frame_job(const waveform& link)
    : d_decoder(link.make_decoder()),
      d_search(link.make_search(link.burst().rx)),
      d_shape(d_search->shape()),
      d_longest_kept(most_kept_samples / link.burst().rx),
      d_samples(link.burst().rx, 0)
{
}

template <typename Work>
bool frame_job::guard(const Work& work)
{
    try {
        if (d_error.empty()) {
            work();
        }
    } catch (const std::exception& error) {
        d_error = *error.what() != '\0' ? error.what() : "an exception without a message";
    }
    return d_error.empty();
}

std::bitset<max_antennas> frame_job::antennas() const
{
    return ~d_burst.dead & std::bitset<max_antennas>((1U << d_burst.chains.size()) - 1);
}

std::int64_t frame_job::position() const
{
    const std::int64_t needed = d_decoder->position();
    return std::min(needed, d_signs && d_pauses ? d_pauses->position() : earliest());
}

void frame_job::measure(const sample_buffer& buffer,
                        const sync::burst& found,
                        const decoding_options& options,
                        const air_survey& air)
{
    d_options = options;
    d_air = air;
    d_found = d_burst = found;
    d_attempt = attempt::first_pass;
    d_gain_steps = 0;
    d_error.clear();
    d_failed.reset();
    d_trained = d_whole = false;
    d_signs.reset();
    d_unexcised.reset();
    d_search->fit(buffer, d_burst);
    d_pauses.emplace(d_shape, d_burst);
    d_noise = mean_power(buffer, found.start, d_shape.length) * d_burst.noise_share();
    const bool audible = std::any_of(d_burst.chains.begin(), d_burst.chains.end(), [](auto& own) {
        return own.signal > own.noise;
    });
    const double gain_db = 10 * std::log10(buffer.streams() / d_shape.occupancy());
    if (silent(d_burst) || (!audible && d_burst.snr_db() + gain_db < faintest_snr_db)) {
        d_found.certain = false;
        d_failed.emplace();
    }
}

frame_status frame_job::open(const sample_buffer& buffer)
{
    if (d_failed) {
        return d_header = frame_status::bad_header;
    }
    const std::int64_t first = d_found.start + d_shape.length;
    const std::int64_t end = d_found.start + d_decoder->header_span();
    d_clipping = clipped_share(buffer, first, end - first);
    const bool worked = guard([&] {
        d_header = d_decoder->open(buffer, d_burst, d_options);
        if (d_header == frame_status::ok) {
            return;
        }
        frame& failed = d_failed.emplace(d_decoder->close());
        if (d_header == frame_status::bad_header && d_found.certain) {
            retry_header(buffer, end, failed);
        }
    });
    return worked ? d_header : frame_status::receiver_error;
}

std::optional<frame>
frame_job::probe(const sample_buffer& buffer, std::int64_t start, std::int64_t end)
{
    const std::optional<sync::burst> found = find_near(buffer, start, end);
    if (!found) {
        return std::nullopt;
    }
    // The burst may prove to lie later, and only the end of its header is then missing.
    sample_buffer samples = buffer.slice(found->start - d_shape.period, end);
    samples.append_zeros(d_decoder->header_span());
    decoding_options plain;
    plain.conditioning = false;
    std::optional<frame> result;
    measure(samples, *found, plain, {});
    if (open(samples) == frame_status::ok) {
        guard([&] {
            train(samples);
            result = d_decoder->close();
        });
    }
    return result;
}

void frame_job::train(const sample_buffer& buffer)
{
    if (!d_failed && !std::exchange(d_trained, true)) {
        d_decoder->train(buffer);
    }
}

bool frame_job::advance(const sample_buffer& buffer,
                        std::int64_t limit,
                        const channel_listener& listener)
{
    d_whole = true;
    guard([&] {
        train(buffer);
        d_whole = d_decoder->advance(buffer, limit, listener);
    });
    // The samples of a long frame will be gone by the time that it may fail.
    if (const std::int64_t passed = std::min(d_decoder->position(), limit);
        passed - d_found.start >= d_longest_kept && d_pauses) {
        if (!d_signs) {
            d_signs = d_search->read_signs(buffer, d_burst);
        }
        d_pauses->read(buffer, passed);
    }
    return d_whole;
}

void frame_job::report_faults(frame& result) const
{
    result.clipping = d_clipping;
    result.attempt = std::max(result.attempt, d_attempt);
    result.mirrored = d_burst.mirrored || d_air.mirrored.any();
    result.mirrored_antennas = d_air.mirrored;
    result.dead_antennas = d_burst.dead;
    result.lags = d_air.lags;
    result.effort = d_options.share < 1 ? std::optional(d_options.share) : std::nullopt;
    double signal = 1e-100;
    double noise = 1e-100;
    for (const sync::chain_level& level : d_burst.chains) {
        signal += level.signal / static_cast<double>(d_burst.chains.size());
        noise += level.noise / static_cast<double>(d_burst.chains.size());
    }
    double ratio = d_burst.interference * noise > fading_share * signal ? d_burst.interference : 0;
    if (!d_burst.whitening.empty()) { // its first chain is an antenna, with all the interference
        noise = 1 / (std::norm(d_burst.whitening[0]) * (1 + d_burst.interference));
    }
    // What the excision takes of the signal is no part of the noise.
    noise = d_air.floor > 0 ? std::min(noise, d_air.floor) : noise;
    ratio += d_air.removed / noise;
    if (ratio > 1) {
        result.interference_db = sync::snr_in_db(ratio, 1);
        result.interference_band = d_air.removed > noise ? d_air.strongest : std::nullopt;
    }
}

frame frame_job::close(const sample_buffer& buffer, std::int64_t limit, std::int64_t heard)
{
    frame result;
    const bool worked = guard([&] {
        train(buffer);
        result = d_failed ? std::move(*d_failed) : d_decoder->close();
        if (!d_failed && result.status != frame_status::ok &&
            result.status != frame_status::unsupported && d_whole &&
            result.length <= d_longest_kept) {
            retry_payload(buffer, limit, result);
        }
    });
    if (!worked) {
        result = {};
        result.status = frame_status::receiver_error;
        result.error = d_error;
        result.start = d_burst.start;
        result.length = d_decoder->header_span();
        result.cfo = d_burst.cfo;
        result.snr_db = d_burst.snr_db();
    }
    report_faults(result);
    if (result.status != frame_status::ok) {
        explain(buffer, std::min(heard, limit), result);
    }
    return result;
}

void frame_job::explain(const sample_buffer& buffer, std::int64_t heard, frame& result)
{
    const std::int64_t end = d_found.start + result.length - d_shape.delay_spread - uncertain_tail;
    burst_signs signs;
    signs.occupancy = d_shape.occupancy();
    signs.repeated_snr_db = d_burst.snr_db();
    signs.preamble = d_signs ? *d_signs : d_search->read_signs(buffer, d_burst);
    signs.paused = d_pauses && signs.preamble.change < pause_finder::fastest_change &&
                   d_pauses->read(buffer, std::min(end, heard));
    if (result.status == frame_status::bad_checksum && (!d_whole || end > heard || signs.paused)) {
        result.status = frame_status::cut;
        result.quality.reset(); // what is missing would pass for a fade
    }
    result.cause = diagnose(result, signs);
    if (!result.evm_db && !result.symbols.empty()) { // what was sent is not known
        result.evm_db =
            std::max(error_vector_db(result.symbols, constellation::with_bits(result.load.bits)),
                     least_error_db(result, signs));
    }
}

} // namespace gr::mimo
