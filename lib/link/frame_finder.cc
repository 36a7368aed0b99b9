// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_finder.h"

#include "sync/preamble_fit.h"

#include <algorithm>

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

frame_finder::frame_finder(const waveform& shape,
                           std::function<void(frame)> deliver,
                           channel_listener listener)
    : d_deliver(std::move(deliver)),
      d_listener(std::move(listener)),
      d_active(shape.make_decoder()),
      d_spare(shape.make_decoder()),
      d_preamble(d_active->preamble()),
      d_search(d_preamble.period, shape.burst().rx),
      d_matcher(d_preamble, shape.burst().rx),
      d_decision_span(std::max(d_active->header_span(), d_search.latency() + d_preamble.period)),
      d_buffer(shape.burst().rx, d_decision_span)
{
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
    if (d_decoding) {
        close_active(false);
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
        d_waiting.pop_front();
    }
    advance_to(d_buffer.end());

    std::int64_t needed = d_search.horizon();
    if (!d_waiting.empty()) {
        needed = std::min(needed, d_waiting.front().start);
    }
    // The start may prove to lie earlier, and a filter reaches back from it.
    needed -= 2 * std::int64_t{d_preamble.period};
    d_buffer.release(d_decoding ? std::min(needed, d_active->position()) : needed);
}

void frame_finder::advance_to(std::int64_t limit)
{
    if (d_decoding && d_active->advance(d_buffer, limit, d_listener)) {
        close_active(!d_finished);
    }
}

void frame_finder::try_burst(const sync::burst& found)
{
    if (std::none_of(found.chains.begin(), found.chains.end(), [](const auto& chain) {
            return chain.signal > 0;
        })) {
        return;
    }
    const frame_status header = d_spare->open(d_buffer, found);
    if (header != frame_status::ok && !found.certain) {
        return;
    }
    const double clipping = clipped_share(
        d_buffer, found.start + d_preamble.length(), d_decision_span - d_preamble.length());
    if (header != frame_status::ok) {
        frame failed = d_spare->close();
        failed.clipping = clipping;
        d_deliver(std::move(failed));
        return;
    }
    if (d_decoding) {
        close_active(false);
    }
    std::swap(d_active, d_spare);
    d_decoding = true;
    d_clipping = clipping;
}

void frame_finder::close_active(bool whole)
{
    frame result = d_active->close();
    result.clipping = d_clipping;
    if (!whole && result.status == frame_status::bad_checksum) {
        result.status = frame_status::cut;
    }
    d_decoding = false;
    d_deliver(std::move(result));
}

} // namespace gr::mimo
