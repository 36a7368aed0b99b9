// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_job.h"

#include "detection/error_vector.h"
#include "sync/preamble_fit.h"

namespace gr::mimo {
namespace {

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
        clipped += hits > 8 ? hits : 0;
    }
    return clipped / static_cast<double>(2 * count * buffer.streams());
}

bool silent(const sync::burst& found)
{
    return std::none_of(found.chains.begin(), found.chains.end(), [](const auto& chain) {
        return chain.signal > 0;
    });
}

long lost_packets(const frame& result)
{
    const auto found = result.counts.find("lost_packets");
    return found == result.counts.end() ? 0 : found->second;
}

} // namespace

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

std::int64_t frame_job::earliest() const
{
    return d_found.start - d_decoder->preamble().period;
}

std::int64_t frame_job::position() const
{
    const std::int64_t needed = d_decoder->position();
    return std::min(needed, d_signs && d_pauses ? d_pauses->position() : earliest());
}

std::optional<sample_buffer>
frame_job::repaired(const sample_buffer& buffer, std::int64_t end, std::int64_t limit)
{
    const sync::preamble pattern = d_decoder->preamble();
    if (!d_options.conditioning || d_options.effort_or(1) == 0 ||
        end < d_found.start + pattern.length()) {
        return std::nullopt;
    }
    sample_buffer samples = buffer.slice(earliest(), limit);
    sync::burst burst = d_found;
    sync::fit_preamble(pattern, samples, burst);
    double blanked = 0;
    bool changed = conditioning::blank_impulses(samples, burst, end, blanked);
    changed = conditioning::level_gain(samples, pattern, burst, end) || changed;
    if (changed) {
        sync::fit_preamble(pattern, samples, burst);
    }
    if (conditioning::steady_carrier(
            samples, pattern, burst, d_decoder->trace_carrier(samples, burst, end))) {
        sync::fit_preamble(pattern, samples, burst);
        changed = true;
    }
    if (!changed || silent(burst)) {
        return std::nullopt;
    }
    d_burst = std::move(burst);
    d_blanked = blanked;
    return samples;
}

frame_status frame_job::open(const sample_buffer& buffer,
                             const sync::burst& found,
                             const decoding_options& options,
                             double removed)
{
    d_options = options;
    d_found = d_burst = found;
    d_removed = removed;
    d_blanked = 0;
    d_error.clear();
    d_failed.reset();
    d_whole = false;
    d_signs.reset();
    d_longest_repair = most_kept_samples / buffer.streams();
    const sync::preamble pattern = d_decoder->preamble();
    sync::fit_preamble(pattern, buffer, d_burst);
    d_pauses.emplace(pattern, d_burst);
    // No payload decodes at this SNR, counted in the link's band and over all antennas.
    const bool faint =
        d_burst.snr_db() + 10 * std::log10(buffer.streams() / (2 * pattern.band_edge)) < -7;
    if (silent(d_burst) || faint) {
        d_found.certain = false;
        d_failed.emplace();
        return d_header = frame_status::bad_header;
    }
    const std::int64_t end = found.start + d_decoder->header_span();
    d_clipping =
        clipped_share(buffer, found.start + pattern.length(), end - found.start - pattern.length());
    const bool worked = guard([&] {
        d_header = d_decoder->open(buffer, d_burst, d_options);
        if (d_header == frame_status::ok) {
            return;
        }
        d_failed = d_decoder->close();
        if (const auto samples = d_header == frame_status::bad_header && found.certain
                                     ? repaired(buffer, end - pattern.delay_spread, end)
                                     : std::nullopt) {
            d_header = d_decoder->open(*samples, d_burst, d_options);
            d_failed =
                d_header == frame_status::ok ? std::nullopt : std::optional(d_decoder->close());
        }
    });
    return worked ? d_header : frame_status::receiver_error;
}

bool frame_job::advance(const sample_buffer& buffer,
                        std::int64_t limit,
                        const channel_listener& listener)
{
    d_whole = true;
    guard([&] { d_whole = d_decoder->advance(buffer, limit, listener); });
    // The samples of a long frame will be gone by the time that it may fail.
    if (const std::int64_t passed = std::min(d_decoder->position(), limit);
        passed - d_found.start >= d_longest_repair && d_pauses) {
        if (!d_signs) {
            d_signs = sync::read_signs(d_decoder->preamble(), buffer, d_burst);
        }
        d_pauses->read(buffer, passed);
    }
    return d_whole;
}

void frame_job::report_faults(frame& result) const
{
    result.clipping = d_clipping;
    result.mirrored = d_burst.mirrored;
    result.effort = d_options.share < 1 ? std::optional(d_options.share) : std::nullopt;
    double signal = 1e-100;
    double noise = 1e-100;
    for (const sync::chain_level& level : d_burst.chains) {
        signal += level.signal / static_cast<double>(d_burst.chains.size());
        noise += level.noise / static_cast<double>(d_burst.chains.size());
    }
    // Fast fading looks like interference from the link's own direction, but 20 dB down or more.
    double ratio = d_burst.interference * noise > 0.03 * signal ? d_burst.interference : 0;
    if (!d_burst.whitening.empty()) { // its first chain is an antenna, with all the interference
        noise = 1 / (std::norm(d_burst.whitening[0]) * (1 + d_burst.interference));
    }
    ratio += (d_removed + d_blanked) / noise;
    if (ratio > 1) {
        result.interference_db = sync::snr_in_db(ratio, 1);
    }
}

bool frame_job::try_again(const sample_buffer& samples, std::int64_t limit, frame& result)
{
    if (d_decoder->open(samples, d_burst, d_options) != frame_status::ok) {
        return false;
    }
    d_decoder->advance(samples, limit, {});
    frame second = d_decoder->close();
    const bool better =
        second.status == frame_status::ok || lost_packets(second) < lost_packets(result);
    if (better) {
        result = std::move(second);
    }
    return better;
}

frame frame_job::close(const sample_buffer& buffer, std::int64_t limit, std::int64_t heard)
{
    frame result;
    const bool worked = guard([&] {
        result = d_failed ? std::move(*d_failed) : d_decoder->close();
        const std::int64_t end = std::min(d_found.start + result.length - 8, limit);
        if (d_failed || result.status == frame_status::ok || result.length > d_longest_repair) {
            return;
        }
        const sync::burst before = d_burst;
        if (const auto samples = repaired(buffer, end, limit);
            !samples || !try_again(*samples, limit, result)) {
            d_burst = before;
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
    // Timing errors and a filter's edge make the last samples uncertain.
    const sync::preamble pattern = d_decoder->preamble();
    const std::int64_t end = d_found.start + result.length - pattern.delay_spread - 8;
    burst_signs signs;
    signs.occupancy = std::min(2 * pattern.band_edge, 1.0);
    signs.repeated_snr_db = d_burst.snr_db();
    signs.preamble = d_signs ? *d_signs : sync::read_signs(pattern, buffer, d_burst);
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
