// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_finder.h"

#include "sync/preamble_fit.h"

#include <algorithm>
#include <atomic>

namespace gr::mimo {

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
      d_buffer(d_link->burst().rx, d_decision_span),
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
    d_buffer.append(samples);
    process();
}

void frame_finder::finish()
{
    // Silence lets a frame end whose last samples an echo or a filter has pushed past the end.
    d_finished = true;
    d_buffer.append_zeros(2 * d_decision_span);
    process();
    if (d_active) {
        close_active(d_buffer.end(), false);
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
    while (const auto repeated = d_search.next(d_buffer)) {
        if (auto found = d_matcher.match(d_buffer, *repeated)) {
            d_waiting.push_back(std::move(*found));
        }
    }
    while (!d_waiting.empty() && d_waiting.front().start + d_decision_span <= d_buffer.end()) {
        sync::burst& found = d_waiting.front();
        advance_to(found.start + d_decision_span);
        sync::fit_preamble(d_preamble, d_buffer, found);
        try_burst(found);
        d_waiting.erase(d_waiting.begin());
    }
    advance_to(d_buffer.end());

    std::int64_t needed = d_search.horizon();
    if (!d_waiting.empty()) {
        needed = std::min(needed, d_waiting.front().start);
    }
    // The start may prove to lie earlier, and a filter reaches back from it.
    needed -= 2 * std::int64_t{d_preamble.period};
    d_buffer.release(d_active ? std::min(needed, d_active->decoder().position()) : needed);
}

void frame_finder::advance_to(std::int64_t limit)
{
    if (d_active && (d_deferred ? limit >= d_active->decoder().end()
                                : d_active->advance(d_buffer, limit, d_listener))) {
        close_active(limit, !d_finished);
    }
}

void frame_finder::try_burst(const sync::burst& found)
{
    if (std::none_of(found.chains.begin(), found.chains.end(), [](const auto& chain) {
            return chain.signal > 0;
        })) {
        return;
    }
    std::shared_ptr<frame_job> job = idle_job();
    if (const frame_status header = job->open(d_buffer, found, d_options);
        header != frame_status::ok) {
        if (found.certain || header == frame_status::receiver_error) {
            deliver_in_order(job->close(true));
        }
        return;
    }
    if (d_active) {
        close_active(found.start + d_decision_span, false);
    }
    constexpr std::int64_t longest_deferred = 1 << 17;
    d_active = std::move(job);
    const std::int64_t end = d_workers ? d_active->decoder().end() : 0;
    d_deferred = end > 0 && end - found.start < longest_deferred;
    if (!d_deferred) {
        drain();
    }
}

void frame_finder::close_active(std::int64_t limit, bool whole)
{
    const std::shared_ptr<frame_job> job = std::exchange(d_active, nullptr);
    if (!d_deferred) {
        deliver_in_order(job->close(whole));
        return;
    }
    auto samples = d_buffer.slice(job->decoder().position(), std::min(limit, job->decoder().end()));
    d_workers->submit([this, job, flushed = d_finished, samples = std::move(samples)] {
        std::vector<std::pair<std::int64_t, channel_report>> reports;
        const channel_listener keep = [&](std::int64_t start, const channel_report& report) {
            reports.emplace_back(start, report);
        };
        const bool ended =
            job->advance(samples, samples.end(), d_listener ? keep : channel_listener{});
        return
            [this, reports = std::move(reports), result = job->close(ended && !flushed)]() mutable {
                for (const auto& [start, report] : reports) {
                    d_listener(start, report);
                }
                d_deliver(std::move(result));
            };
    });
}

void frame_finder::deliver_in_order(frame result)
{
    drain();
    d_deliver(std::move(result));
}

} // namespace gr::mimo
