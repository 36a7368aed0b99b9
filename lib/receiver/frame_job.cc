// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_job.h"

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

frame_status frame_job::open(const sample_buffer& buffer,
                             const sync::burst& found,
                             const decoding_options& options)
{
    d_options = options;
    d_burst = found;
    d_error.clear();
    const int preamble = d_decoder->preamble().length();
    d_clipping = clipped_share(buffer, found.start + preamble, d_decoder->header_span() - preamble);
    frame_status status = frame_status::receiver_error;
    guard([&] { status = d_decoder->open(buffer, found, d_options); });
    return status;
}

bool frame_job::advance(const sample_buffer& buffer,
                        std::int64_t limit,
                        const channel_listener& listener)
{
    bool whole = true;
    guard([&] { whole = d_decoder->advance(buffer, limit, listener); });
    return whole;
}

frame frame_job::close(bool whole)
{
    frame result;
    if (!guard([&] { result = d_decoder->close(); })) {
        result.status = frame_status::receiver_error;
        result.error = d_error;
        result.start = d_burst.start;
        result.length = d_decoder->header_span();
        result.cfo = d_burst.cfo;
        result.snr_db = d_burst.snr_db();
    }
    result.clipping = d_clipping;
    if (!whole && result.status == frame_status::bad_checksum) {
        result.status = frame_status::cut;
    }
    return result;
}

} // namespace gr::mimo
