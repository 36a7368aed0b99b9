// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_finder.h"

#include <algorithm>
#include <atomic>

namespace gr::mimo {
namespace {

// How strongly samples repeat: more than a payload does by chance, and as a preamble does at 0 dB.
constexpr double likely_repetition = 0.3;
constexpr double clear_repetition = 0.5;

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
      d_preamble(idle_job()->decoder().preamble()),
      d_search(d_preamble.period, d_link->burst().rx),
      d_matcher(d_preamble, d_link->burst().rx),
      d_decision_span(
          std::max(d_jobs[0]->decoder().header_span(), d_search.latency() + d_preamble.period)),
      d_air(d_link->burst().rx, d_decision_span, d_preamble, d_options.conditioning),
      d_workers(threads > 1 ? std::make_unique<ordered_workers>(threads) : nullptr)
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
    return d_jobs.emplace_back(std::make_shared<frame_job>(d_link->make_decoder()));
}

void frame_finder::push(span<const span<const gr_complex>> samples)
{
    for (std::size_t done = 0; done < samples[0].size();) {
        const std::size_t count = std::min<std::size_t>(samples[0].size() - done, d_air.room());
        scratch<span<const gr_complex>> piece;
        for (const auto& antenna : samples) {
            piece.push_back(antenna.subspan(done, count));
        }
        d_air.append(piece);
        done += count;
        d_received += static_cast<std::int64_t>(count);
        process();
        if (d_air.room() == 0) {
            review();
        }
    }
}

void frame_finder::review()
{
    const std::int64_t first = d_received - conditioning::conditioner::window;
    const bool open_ended = d_active && d_active->decoder().end() == 0;
    const bool expected =
        d_search.pending() || std::any_of(d_waiting.begin(),
                                          d_waiting.end(),
                                          [](const sync::burst& found) { return found.certain; });
    const bool idle = d_busy_until <= first && !open_ended && !expected;
    if (!d_air.survey(idle)) {
        return;
    }
    // A frame that began within the window, and is not over, starts again on the clean samples.
    if (d_active && d_active->start() >= first && (open_ended || d_busy_until > d_received + 256)) {
        d_settled = d_active->start() - d_preamble.period;
        d_busy_until = 0;
        d_active.reset();
    }
    d_waiting.clear();
    d_search.restart(std::max(first - lookback(), d_settled));
    process();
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
    d_air.append_zeros(2 * d_decision_span);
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

void frame_finder::process()
{
    while (const auto repeated = d_search.next(d_air.search_samples())) {
        if (is_resting(repeated->start)) {
            if (repeated->strength > likely_repetition) {
                count_skipped(repeated->start);
            }
            continue;
        }
        if (auto found = d_matcher.match(d_air.search_samples(), *repeated)) {
            d_waiting.push_back(std::move(*found));
        } else if (repeated->strength > likely_repetition) {
            d_foreign += repeated->strength > clear_repetition ? 1 : 0;
            rest_after(repeated->start, d_decision_span);
        }
    }
    // The search may lag, and must not miss a burst that ends the active frame.
    const std::int64_t end = d_air.search_samples().end();
    while (!d_waiting.empty() && d_waiting.front().start + d_decision_span <= end) {
        advance_to(d_waiting.front().start + d_decision_span);
        try_burst(d_waiting.front());
        d_waiting.erase(d_waiting.begin());
    }
    advance_to(end);

    std::int64_t needed =
        std::min(d_search.horizon(), d_received - conditioning::conditioner::window - lookback());
    if (!d_waiting.empty()) {
        needed = std::min(needed, d_waiting.front().start);
    }
    // The start may prove to lie earlier, and a filter reaches back from it.
    needed -= 4 * std::int64_t{d_preamble.period};
    d_air.release(d_active ? std::min(needed, d_active->position()) : needed);
}

void frame_finder::advance_to(std::int64_t limit)
{
    if (d_active && (d_deferred ? limit >= d_active->decoder().end()
                                : d_active->advance(buffer(), limit, d_listener))) {
        close_active(limit, d_received);
    }
}

void frame_finder::try_burst(const sync::burst& found)
{
    if (is_resting(found.start)) {
        count_skipped(found.start);
        return;
    }
    std::shared_ptr<frame_job> job = idle_job();
    const frame_status header = job->open(buffer(), found, d_options, d_air.removed_power());
    if (header == frame_status::ok || job->certain()) {
        d_settled = found.start + d_preamble.length();
    }
    if (header != frame_status::ok) {
        rest_after(found.start, found.certain ? 2 * d_decision_span : 0);
        if (job->certain() || header == frame_status::receiver_error) {
            deliver_in_order(job->close(buffer(), found.start + d_decision_span, d_received));
        }
        return;
    }
    if (d_active) {
        close_active(found.start + d_decision_span, found.start);
    }
    constexpr std::int64_t longest_deferred = 1 << 17;
    d_active = std::move(job);
    const std::int64_t end = d_active->decoder().end();
    d_busy_until = std::max(end, found.start + d_decision_span);
    d_deferred = d_workers && end > 0 && end - found.start < longest_deferred;
    if (!d_deferred) {
        drain();
    }
}

void frame_finder::close_active(std::int64_t limit, std::int64_t heard)
{
    const std::shared_ptr<frame_job> job = std::exchange(d_active, nullptr);
    if (!d_deferred) {
        d_busy_until = job->decoder().end() == 0 ? job->decoder().position() : d_busy_until;
        deliver_in_order(job->close(buffer(), limit, heard));
        return;
    }
    auto samples = buffer().slice(job->position(), std::min(limit, job->decoder().end()));
    d_workers->submit([this, job, heard, skipped = d_skipped, samples = std::move(samples)] {
        std::vector<std::pair<std::int64_t, channel_report>> reports;
        const channel_listener keep = [&](std::int64_t start, const channel_report& report) {
            reports.emplace_back(start, report);
        };
        job->advance(samples, samples.end(), d_listener ? keep : channel_listener{});
        return [this,
                skipped,
                reports = std::move(reports),
                result = job->close(samples, samples.end(), heard)]() mutable {
            for (const auto& [start, report] : reports) {
                d_listener(start, report);
            }
            result.skipped = skipped;
            d_deliver(std::move(result));
        };
    });
}

void frame_finder::count_skipped(std::int64_t start)
{
    if (start >= d_settled) { // a search that starts again meets some bursts twice
        ++d_skipped;
        d_settled = start + d_preamble.length();
    }
}

void frame_finder::rest_after(std::int64_t start, std::int64_t length)
{
    d_resting_until = std::max(d_resting_until, start + 4 * length);
}

void frame_finder::deliver_in_order(frame result)
{
    if (result.status != frame_status::ok) {
        rest_after(result.start, std::min<std::int64_t>(result.length, 1 << 16));
    }
    drain();
    result.skipped = d_skipped;
    d_deliver(std::move(result));
}

} // namespace gr::mimo
