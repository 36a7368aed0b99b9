// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/maths.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/span.h>

#include <cstdint>
#include <vector>

namespace gr::mimo {

//! The recent past of several aligned streams, addressed by absolute sample number.
//! I and Q values that are NaN, infinite or absurdly large are stored as zero.
class sample_buffer
{
public:
    //! `lead` zeros precede sample 0.
    sample_buffer(int streams, std::int64_t lead)
        : d_streams(streams, std::vector<gr_complex>(lead)),
          d_begin(-lead)
    {
    }

    int streams() const { return static_cast<int>(d_streams.size()); }
    std::int64_t begin() const { return d_begin; }
    std::int64_t end() const { return d_begin + static_cast<std::int64_t>(d_streams[0].size()); }

    span<const gr_complex> read(int stream, std::int64_t first, std::int64_t count) const
    {
        assert(first >= begin());
        return span<const gr_complex>(d_streams[stream]).subspan(first - d_begin, count);
    }

    span<gr_complex> write(int stream, std::int64_t first, std::int64_t count)
    {
        return span<gr_complex>(d_streams[stream]).subspan(first - d_begin, count);
    }

    void append_zeros(std::int64_t count)
    {
        for (auto& stream : d_streams) {
            stream.resize(stream.size() + count);
        }
    }

    //! `inputs` holds one span per stream, all of the same length.
    void append(span<const span<const gr_complex>> inputs)
    {
        // Part by part, so that the loop vectorises.
        for (int stream = 0; stream < streams(); ++stream) {
            auto& samples = d_streams[stream];
            const std::size_t before = samples.size();
            samples.insert(samples.end(), inputs[stream].begin(), inputs[stream].end());
            auto* parts = reinterpret_cast<float*>(samples.data() + before);
            const std::size_t count = 2 * inputs[stream].size();
            for (std::size_t i = 0; i < count; ++i) {
                parts[i] = std::abs(parts[i]) < largest_sample ? parts[i] : 0.0F;
            }
        }
    }

    //! A copy of the samples from `first` to `last` - 1.
    sample_buffer slice(std::int64_t first, std::int64_t last) const
    {
        sample_buffer part(streams(), 0);
        part.d_begin = std::max(first, begin());
        for (int stream = 0; stream < streams(); ++stream) {
            const auto samples = read(stream, part.d_begin, last - part.d_begin);
            part.d_streams[stream].assign(samples.begin(), samples.end());
        }
        return part;
    }

    //! Samples before `first` are no longer needed.
    void release(std::int64_t first)
    {
        // Waiting until most of the buffer is stale keeps the copying per sample small.
        const std::int64_t stale = std::min(first, end()) - d_begin;
        if (stale > 4096 && stale > 2 * (end() - first)) {
            for (auto& stream : d_streams) {
                stream.erase(stream.begin(), stream.begin() + stale);
            }
            d_begin += stale;
        }
    }

private:
    std::vector<std::vector<gr_complex>> d_streams;
    std::int64_t d_begin;
};

} // namespace gr::mimo
