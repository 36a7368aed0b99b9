// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_finder.h"

#include "sync/preamble_fit.h"

#include <algorithm>
#include <atomic>

namespace gr::mimo {
namespace {

//! The share of I and Q values at their stream's extreme. A converter's limit is the only value
//! that many of them share, whatever the scale.
double clipped_share(const sample_buffer& buffer, std::int64_t first, std::int64_t count)
{
    std::int64_t clipped = 0;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const span<const float> parts(
            reinterpret_cast<const float*>(buffer.read(antenna, first, count).data()), 2 * count);
        float extreme = 0;
        for (const float part : parts) {
            extreme = std::max(extreme, std::abs(part));
        }
        const auto hits = std::count_if(parts.begin(), parts.end(), [extreme](float part) {
            return std::abs(part) > 0.9999F * extreme;
        });
        // A cyclic prefix and a space-time code each repeat a value without any clipping.
        clipped += hits > 8 ? hits : 0;
    }
    return static_cast<double>(clipped) / static_cast<double>(2 * count * buffer.streams());
}

} // namespace

frame_finder::frame_finder(waveform::sptr shape,
                           int threads,
                           std::function<void(frame)> deliver,
                           channel_listener listener)
    : d_shape(std::move(shape)),
      d_deliver(std::move(deliver)),
      d_listener(std::move(listener)),
      d_decoders{d_shape->make_decoder(), d_shape->make_decoder()},
      d_preamble(d_decoders[0]->preamble()),
      d_search(d_preamble.period, d_shape->burst().rx),
      d_matcher(d_preamble, d_shape->burst().rx),
      d_decision_span(
          std::max(d_decoders[0]->header_span(), d_search.latency() + d_preamble.period)),
      d_buffer(d_shape->burst().rx, d_decision_span),
      d_workers(threads > 1 ? std::make_unique<ordered_workers>(threads) : nullptr)
{
}

std::shared_ptr<frame_decoder> frame_finder::idle_decoder()
{
    for (const auto& decoder : d_decoders) {
        if (decoder.use_count() == 1) {
            std::atomic_thread_fence(std::memory_order_acquire); // a worker may have just let go
            return decoder;
        }
    }
    return d_decoders.emplace_back(d_shape->make_decoder());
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
    d_buffer.release(d_active ? std::min(needed, d_active->position()) : needed);
}

void frame_finder::advance_to(std::int64_t limit)
{
    if (d_active &&
        (d_deferred ? limit >= d_active->end() : d_active->advance(d_buffer, limit, d_listener))) {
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
    std::shared_ptr<frame_decoder> decoder = idle_decoder();
    const frame_status header = decoder->open(d_buffer, found);
    if (header != frame_status::ok && !found.certain) {
        return;
    }
    const double clipping = clipped_share(
        d_buffer, found.start + d_preamble.length(), d_decision_span - d_preamble.length());
    if (header != frame_status::ok) {
        frame failed = decoder->close();
        failed.clipping = clipping;
        deliver_in_order(std::move(failed));
        return;
    }
    if (d_active) {
        close_active(found.start + d_decision_span, false);
    }
    constexpr std::int64_t longest_deferred = 1 << 17;
    d_active = std::move(decoder);
    d_clipping = clipping;
    d_deferred =
        d_workers && d_active->end() > 0 && d_active->end() - found.start < longest_deferred;
    if (d_workers && !d_deferred) {
        d_workers->drain();
    }
}

void frame_finder::close_active(std::int64_t limit, bool whole)
{
    const auto conclude = [clipping = d_clipping](frame_decoder& decoder, bool ended) {
        frame result = decoder.close();
        result.clipping = clipping;
        if (!ended && result.status == frame_status::bad_checksum) {
            result.status = frame_status::cut;
        }
        return result;
    };
    const std::shared_ptr<frame_decoder> decoder = std::exchange(d_active, nullptr);
    if (!d_deferred) {
        deliver_in_order(conclude(*decoder, whole));
        return;
    }
    auto samples = d_buffer.slice(decoder->position(), std::min(limit, decoder->end()));
    d_workers->submit(
        [this, decoder, conclude, flushed = d_finished, samples = std::move(samples)] {
            std::vector<std::pair<std::int64_t, channel_report>> reports;
            const channel_listener keep = [&](std::int64_t start, const channel_report& report) {
                reports.emplace_back(start, report);
            };
            const bool ended =
                decoder->advance(samples, samples.end(), d_listener ? keep : channel_listener{});
            return [this,
                    reports = std::move(reports),
                    result = conclude(*decoder, ended && !flushed)]() mutable {
                for (const auto& [start, report] : reports) {
                    d_listener(start, report);
                }
                d_deliver(std::move(result));
            };
        });
}

void frame_finder::deliver_in_order(frame result)
{
    if (d_workers) {
        d_workers->drain();
    }
    d_deliver(std::move(result));
}

} // namespace gr::mimo
