// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_finder.h"

#include <algorithm>
#include <atomic>

namespace gr::mimo {
namespace {

// How strongly samples repeat: more than a payload does by chance, and as a preamble does at 0 dB.
constexpr double likely_repetition = 0.3;
constexpr double clear_repetition = 0.5;
//! A frame is still on the air if a burst within it has so many times its noise.
constexpr double busy_noise = 2;
//! The frames that the workers hold have no more samples, on all antennas together. Decoding takes
//! about 100 bytes for each. A frame of over half as many is decoded as it comes.
constexpr std::int64_t most_deferred = 3 << 18;
//! A decoder that has met more samples is not kept, since each would soon hold the memory for such
//! a frame.
constexpr std::int64_t most_for_reuse = 1 << 16;
//! A frame ends on one thread and on several within so many samples of each other.
constexpr std::int64_t end_margin = 256;
//! An overloaded receiver rests for so many times the samples that it has wasted, up to a limit.
constexpr std::int64_t rest_factor = 4;
constexpr std::int64_t most_wasted = 1 << 16;

std::int64_t wasted_on(const frame& result)
{
    const bool failed =
        result.status != frame_status::ok && result.status != frame_status::unsupported;
    return failed ? std::min(result.length, most_wasted) : 0;
}

} // namespace

frame_finder::frame_finder(waveform::sptr link,
                           decoding_options options,
                           int threads,
                           std::function<void(frame)> deliver,
                           channel_listener listener)
    : d_link(std::move(link)),
      d_options(std::move(options)),
      d_deliver(std::move(deliver)),
      d_listener(std::move(listener)),
      d_search(d_link->make_search(d_link->burst().rx)),
      d_shape(d_search->shape()),
      d_decision_span(std::max(idle_job()->decoder().header_span(), lookback())),
      d_air(d_link->burst().rx, d_decision_span, d_shape, d_options.conditioning),
      d_aligner(
          d_link->make_search(1),
          [this](auto&&... place) { return read_header(place...); },
          d_decision_span),
      d_workers(threads > 1 ? std::make_unique<ordered_workers>(threads, most_deferred) : nullptr)
{
}

std::shared_ptr<frame_job> frame_finder::idle_job()
{
    for (const auto& job : d_jobs) {
        if (job.use_count() == 1) {
            std::atomic_thread_fence(std::memory_order_acquire); // a worker may have just let go
            return job;
        }
    }
    return d_jobs.emplace_back(std::make_shared<frame_job>(*d_link));
}

void frame_finder::push(span<const span<const gr_complex>> samples)
{
    for (std::size_t done = 0; done < samples[0].size();) {
        const std::size_t count = std::min<std::size_t>(samples[0].size() - done, d_air.room());
        d_air.append(stretch_of(samples, done, count));
        done += count;
        d_received += static_cast<std::int64_t>(count);
        process();
        if (d_air.room() == 0) {
            review();
        }
    }
}

bool frame_finder::is_idle_since(std::int64_t first) const
{
    const auto certain = [](const candidate& own) { return own.matched && own.matched->certain; };
    const bool open_ended = d_active && d_active->decoder().end() == 0;
    return d_busy_until <= first && !open_ended && !d_search->pending() &&
           std::none_of(d_waiting.begin(), d_waiting.end(), certain);
}

void frame_finder::review()
{
    const std::int64_t end = buffer().end();
    if (d_air.survey(is_idle_since(end - conditioning::conditioner::stretch),
                     [this] { stop_deferring(); })) {
        d_aligner.forget();
        start_again(end - conditioning::conditioner::window - lookback());
        process();
    }
}

std::optional<conditioning::aligner::header>
frame_finder::read_header(const sample_buffer& samples, std::int64_t start, std::int64_t end)
{
    const std::optional<frame> seen = idle_job()->probe(samples, start, end);
    if (!seen || !seen->has_header()) {
        return std::nullopt;
    }
    return conditioning::aligner::header{seen->sequence.value_or(seen->header_digest.value_or(0)),
                                         seen->snr_db};
}

bool frame_finder::take_burst()
{
    // The search may lag, and must not miss a burst that ends the active frame.
    const std::int64_t end = d_air.search_samples().end();
    if (d_waiting.empty() || d_waiting.front().start() + d_decision_span > end) {
        return false;
    }
    candidate& first = d_waiting.front();
    if (!first.matched) {
        first.matched = match_faint(first.peak);
        if (!first.matched) {
            d_waiting.erase(d_waiting.begin());
        }
        return true;
    }
    const sync::burst found = *first.matched;
    advance_to(found.start + d_decision_span);
    if (d_options.conditioning && buffer().streams() > 1 && !is_resting(found.start)) {
        d_aligner.inspect(buffer(), found);
    }
    if (d_aligner.awaited() > end) {
        return false;
    }
    if (const conditioning::misalignment more = d_aligner.verdict(buffer()); more.any()) {
        d_settled += d_air.realign(more);
        start_again(found.start - lookback());
        search();
    } else {
        d_waiting.erase(d_waiting.begin());
        try_burst(found);
    }
    return true;
}

bool frame_finder::is_masked(std::int64_t start, double noise) const
{
    return start < d_busy_until && noise > busy_noise * d_busy_noise;
}

std::optional<sync::burst> frame_finder::match_faint(const sync::repetition& peak)
{
    // Payloads often repeat by chance, and matching a peak costs far more than this.
    const double noise = (1 - peak.strength) * mean_power(buffer(), peak.start, d_shape.length);
    return is_masked(peak.start + d_shape.period, noise)
               ? std::nullopt
               : d_search->match(d_air.search_samples(), peak);
}

void frame_finder::start_again(std::int64_t first)
{
    stop_deferring();
    const bool lasts =
        d_active && (d_active->decoder().end() == 0 ||
                     d_busy_until > first + lookback() + d_decision_span + end_margin);
    if (lasts && d_active->start() >= first - conditioning::aligner::longest_lag) {
        d_settled = d_active->start() - d_shape.period;
        first = std::min(first, d_settled);
        d_busy_until = 0;
        d_active.reset();
    }
    if (!d_waiting.empty()) {
        first = std::min(first, d_waiting.front().start() - d_shape.period);
    }
    d_air.redo(first);
    d_waiting.clear();
    d_search->restart(std::max(first, d_settled));
}

air_survey frame_finder::survey() const
{
    air_survey findings = d_air.findings();
    findings.foreign_preambles = d_foreign;
    findings.skipped_bursts = d_skipped;
    return findings;
}

void frame_finder::finish()
{
    // Silence lets a frame end whose last samples an echo or a filter has pushed past the end.
    d_air.finish(2 * d_decision_span);
    process();
    if (d_active) {
        close_active(buffer().end(), d_received);
    }
    drain();
}

void frame_finder::drain()
{
    if (d_workers) {
        d_workers->drain();
    }
}

void frame_finder::search()
{
    while (const auto peak = d_search->next(d_air.search_samples())) {
        if (is_resting(peak->start)) {
            if (peak->strength > likely_repetition) {
                count_skipped(peak->start);
            }
        } else if (peak->strength <= likely_repetition && !d_search->may_be_certain(*peak)) {
            d_waiting.push_back({*peak, std::nullopt});
        } else if (auto found = d_search->match(d_air.search_samples(), *peak)) {
            d_waiting.push_back({*peak, std::move(found)});
        } else if (peak->strength > likely_repetition) {
            d_foreign += peak->strength > clear_repetition ? 1 : 0;
            rest_after(peak->start, d_decision_span);
        }
    }
}

void frame_finder::process()
{
    search();
    while (take_burst()) {
    }
    const std::int64_t end = d_air.search_samples().end();
    if (!d_aligner.awaited()) {
        advance_to(end);
    }

    std::int64_t needed = std::min(d_search->horizon(), end - conditioning::conditioner::window);
    if (!d_waiting.empty()) {
        needed = std::min(needed, d_waiting.front().start());
    }
    d_aligner.expire(needed);
    needed = std::min(needed - 2 * lookback(), d_aligner.position().value_or(needed));
    d_air.release(d_active ? std::min(needed, d_active->position()) : needed);
}

void frame_finder::advance_to(std::int64_t limit)
{
    d_reached = std::max(d_reached, limit);
    if (d_active && (d_deferred ? limit >= d_active->decoder().end()
                                : d_active->advance(buffer(), limit, d_listener))) {
        close_active(limit, d_received);
    }
}

void frame_finder::stop_deferring()
{
    if (d_active && std::exchange(d_deferred, false)) {
        drain();
        advance_to(d_reached);
    }
}

void frame_finder::try_burst(const sync::burst& found)
{
    if (const std::int64_t wasted = d_wasted.exchange(0); wasted > 0) {
        rest_after(found.start, wasted);
    }
    if (is_resting(found.start)) {
        count_skipped(found.start);
        return;
    }
    std::shared_ptr<frame_job> job = idle_job();
    job->measure(buffer(), found, d_options, d_air.findings());
    d_aligner.note(job->burst());
    // What only a few other antennas hear neither ends a frame nor is worth its loss.
    if (d_active && (job->antennas() & d_active->antennas()).none() &&
        job->antennas().count() <= d_active->antennas().count()) {
        return;
    }
    if (!job->certain() && is_masked(found.start, job->noise())) {
        return;
    }
    const frame_status header = job->open(buffer());
    if (header == frame_status::ok || job->certain()) {
        d_settled = found.start + d_shape.length;
    }
    if (header != frame_status::ok) {
        rest_after(found.start, found.certain ? 2 * d_decision_span : 0);
        // A frame that starts again meets the bursts within it twice.
        if ((job->certain() || header == frame_status::receiver_error) &&
            found.start >= d_reported) {
            d_reported = found.start + d_shape.period;
            deliver_in_order(job->close(buffer(), found.start + d_decision_span, d_received));
        }
        return;
    }
    if (d_active) {
        close_active(found.start + d_decision_span, found.start);
    }
    d_active = std::move(job);
    const std::int64_t end = d_active->decoder().end();
    d_busy_until = std::max(end, found.start + d_decision_span);
    d_busy_noise = d_active->noise();
    d_reached = found.start + d_decision_span;
    d_deferred = d_workers && is_short(*d_active);
    if (!d_deferred) { // its listener must not run beside an earlier frame's
        drain();
    }
}

bool frame_finder::is_short(const frame_job& job) const
{
    return job.decoder().end() > 0 &&
           2 * (d_busy_until - job.start()) * buffer().streams() <= most_deferred;
}

void frame_finder::close_active(std::int64_t limit, std::int64_t heard)
{
    const std::shared_ptr<frame_job> job = std::exchange(d_active, nullptr);
    // What an attempt finds must not depend on how many later samples happen to be in. A long
    // frame may have drifted past the end that its header gave, and never goes to a worker.
    limit = is_short(*job) ? std::min(limit, d_busy_until) : limit;
    if (const sample_buffer* before = d_air.unexcised()) {
        job->keep_unexcised(before->slice(std::min(job->position(), limit), limit));
    }
    if (!d_deferred) {
        d_busy_until = job->decoder().end() == 0 ? job->decoder().position() : d_busy_until;
        deliver_in_order(job->close(buffer(), limit, heard));
        return;
    }
    const sample_buffer& samples = job->keep_samples(buffer(), limit);
    const std::int64_t size = (samples.end() - samples.begin()) * samples.streams();
    if (size > most_for_reuse) {
        d_jobs.erase(std::find(d_jobs.begin(), d_jobs.end(), job));
    }
    d_workers->submit(
        size, [this, job, heard, received = d_received, skipped = d_skipped, &samples] {
            std::vector<std::pair<std::int64_t, channel_report>> reports;
            const channel_listener keep = [&](std::int64_t start, const channel_report& report) {
                reports.emplace_back(start, report);
            };
            // One thread closes a frame as soon as it is whole, before it hears of the next.
            const bool whole =
                job->advance(samples, samples.end(), d_listener ? keep : channel_listener{});
            return
                [this,
                 skipped,
                 reports = std::move(reports),
                 result = job->close(samples, samples.end(), whole ? received : heard)]() mutable {
                    for (const auto& [start, report] : reports) {
                        d_listener(start, report);
                    }
                    result.skipped = skipped;
                    d_wasted = wasted_on(result);
                    d_deliver(std::move(result));
                };
        });
}

void frame_finder::count_skipped(std::int64_t start)
{
    if (start >= d_settled) { // a search that starts again meets some bursts twice
        ++d_skipped;
        d_settled = start + d_shape.length;
    }
}

void frame_finder::rest_after(std::int64_t start, std::int64_t length)
{
    d_resting_until = std::max(d_resting_until, start + rest_factor * length);
}

void frame_finder::deliver_in_order(frame result)
{
    if (const std::int64_t wasted = wasted_on(result); wasted > 0) {
        rest_after(result.start, wasted);
    }
    result.skipped = d_skipped;
    if (d_workers) {
        d_workers->conclude(
            [this, result = std::move(result)]() mutable { d_deliver(std::move(result)); });
    } else {
        d_deliver(std::move(result));
    }
}

} // namespace gr::mimo
