// SPDX-License-Identifier: GPL-3.0-or-later
// How a frame_job makes the attempts that decode a whole frame again.
#include "receiver/frame_job.h"

#include <numeric>

namespace gr::mimo {
namespace {

//! A frame is decoded again only if each stream has so many times the SNR of Shannon's limit, and
//! at least of one bit. In fading, most frames that have less are lost to noise alone.
constexpr double spare_snr = 8;

//! It rises with the parts that have arrived of a frame that has failed.
long salvage(const frame& result)
{
    const auto lost = result.counts.find("lost_packets");
    const auto is_ok = [](const subframe& part) { return part.ok; };
    return std::count_if(result.subframes.begin(), result.subframes.end(), is_ok) -
           (lost == result.counts.end() ? 0 : lost->second);
}

bool has_snr_to_spare(const sync::burst& found, const sync::burst_shape& shape, const frame& failed)
{
    double snr = 0;
    for (const sync::chain_level& level : found.chains) {
        snr += level.signal / (level.noise + 1e-100) / shape.occupancy() / failed.streams;
    }
    const double bits = std::max(failed.load.bits * failed.load.code_rate, 1.0);
    return snr > spare_snr * (std::exp2(bits) - 1);
}

} // namespace

std::optional<sync::burst>
frame_job::find_near(const sample_buffer& buffer, std::int64_t start, std::int64_t end)
{
    scratch<int> all(buffer.streams());
    std::iota(all.begin(), all.end(), 0);
    return d_search->find_near(buffer, all, start, end);
}

std::optional<frame_job::variant> frame_job::vary(
    attempt kind, int trial, const frame& failed, const sample_buffer& buffer, std::int64_t limit)
{
    const int antennas = buffer.streams();
    int trials = 1;
    if (kind == attempt::turned) {
        trials = d_gain_steps > 0 ? 3 : 0;
    } else if (kind == attempt::fewer_antennas) {
        trials = antennas > failed.streams ? antennas : 0;
    } else if (kind == attempt::unexcised) {
        trials = d_unexcised ? 1 : 0;
    }
    if (trial >= trials) {
        return std::nullopt;
    }
    if (kind == attempt::unexcised && d_unexcised) {
        variant own{*d_unexcised, d_found};
        d_search->fit(own.samples, own.burst);
        return own;
    }
    variant own{buffer.slice(earliest(), limit), d_found};
    if (kind != attempt::fewer_antennas) {
        own.burst.unsteady = true;
        own.burst.quarter_turns = kind == attempt::turned ? trial + 1 : 0;
        d_search->steady(own.samples, own.burst);
        return own;
    }
    const span<gr_complex> left_out =
        own.samples.write(trial, own.samples.begin(), limit - own.samples.begin());
    std::fill(left_out.begin(), left_out.end(), gr_complex{});
    // That antenna may have misled the search too.
    const std::int64_t end = std::min(d_found.start + d_decoder->header_span(), limit);
    if (const auto again = find_near(own.samples, d_found.start, end);
        again && std::abs(again->start - d_found.start) <= d_shape.delay_spread) {
        own.burst = *again;
    }
    d_search->fit(own.samples, own.burst);
    return own;
}

template <typename Decode>
ending frame_job::retry(frame& failed,
                        const sample_buffer& buffer,
                        std::int64_t limit,
                        const Decode& decode)
{
    if (!d_options.conditioning || d_options.effort_or(1) == 0 ||
        is_damaged_locally(failed.subframes)) {
        return {};
    }
    return make_attempts(attempt_scope::frame, [&](attempt kind, int trial) {
        std::optional<variant> own = vary(kind, trial, failed, buffer, limit);
        if (!own) {
            return outcome::not_made;
        }
        // Its burst may lie later than the one that was found.
        own->samples.pad_to(own->burst.start + d_decoder->header_span());
        if (!has_snr_to_spare(own->burst, d_shape, failed)) {
            return outcome::skipped;
        }
        if (d_decoder->open(own->samples, own->burst, d_options) != frame_status::ok) {
            d_gain_steps = std::max(d_gain_steps, d_decoder->close().gain_steps);
            return outcome::failed;
        }
        d_decoder->train(own->samples);
        d_trained = true;
        return decode(*own) ? outcome::passed : outcome::failed;
    });
}

void frame_job::retry_header(const sample_buffer& buffer, std::int64_t limit, frame& failed)
{
    const ending end = retry(failed, buffer, limit, [&](const variant& own) {
        d_burst = own.burst;
        return true;
    });
    d_attempt = end.last;
    if (end.passed) {
        d_header = frame_status::ok;
        d_failed.reset();
    }
}

void frame_job::retry_payload(const sample_buffer& buffer, std::int64_t limit, frame& result)
{
    const ending end = retry(result, buffer, limit, [&](const variant& own) {
        d_decoder->advance(own.samples, own.samples.end(), {});
        frame again = d_decoder->close();
        d_gain_steps = std::max(d_gain_steps, again.gain_steps);
        if (again.status == frame_status::ok || salvage(again) > salvage(result)) {
            result = std::move(again);
            d_burst = own.burst;
        }
        return result.status == frame_status::ok;
    });
    d_attempt = std::max(d_attempt, end.last);
}

} // namespace gr::mimo
