// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"
#include "support/vector_maths.h"

#include <cstdint>

namespace gr::mimo {

//! `count` samples of each stream, from `first` on.
inline scratch<span<const gr_complex>>
stretch_of(span<const span<const gr_complex>> streams, std::size_t first, std::size_t count)
{
    scratch<span<const gr_complex>> stretch(streams.size());
    for (std::size_t stream = 0; stream < streams.size(); ++stream) {
        stretch[stream] = streams[stream].subspan(first, count);
    }
    return stretch;
}

//! The recent past of several aligned streams, addressed by absolute sample number.
//! I and Q values that are NaN, infinite or absurdly large are stored as zero.
class sample_buffer
{
public:
    //! `lead` zeros precede sample 0.
    sample_buffer(int streams, std::int64_t lead) : d_streams(streams), d_begin(-lead), d_end(-lead)
    {
        append_zeros(lead);
    }

    int streams() const { return static_cast<int>(d_streams.size()); }
    std::int64_t begin() const { return d_begin; }
    std::int64_t end() const { return d_end; }

    span<const gr_complex> read(int stream, std::int64_t first, std::int64_t count) const
    {
        assert(first >= begin() && first + count <= end());
        return span<const gr_complex>(d_streams[stream]).subspan(first - d_begin, count);
    }

    span<gr_complex> write(int stream, std::int64_t first, std::int64_t count)
    {
        assert(first >= begin() && first + count <= end());
        return span<gr_complex>(d_streams[stream]).subspan(first - d_begin, count);
    }

    void append_zeros(std::int64_t count)
    {
        const std::int64_t first = extend(count);
        for (int stream = 0; stream < streams(); ++stream) {
            std::fill_n(write(stream, first, count).begin(), count, gr_complex{});
        }
    }

    //! Appends zeros if it ends before the sample `last`.
    void pad_to(std::int64_t last) { append_zeros(std::max<std::int64_t>(last - d_end, 0)); }

    //! `inputs` holds one span per stream, all of the same length.
    void append(span<const span<const gr_complex>> inputs)
    {
        const auto count = static_cast<std::int64_t>(inputs[0].size());
        const std::int64_t first = extend(count);
        for (int stream = 0; stream < streams(); ++stream) {
            copy_usable(inputs[stream], write(stream, first, count));
        }
    }

    //! A copy of the samples from `first` to `last` - 1.
    sample_buffer slice(std::int64_t first, std::int64_t last) const
    {
        sample_buffer part(streams(), 0);
        part.assign(*this, first, last);
        return part;
    }

    //! Becomes such a copy of `other`, in the memory that it has.
    void assign(const sample_buffer& other, std::int64_t first, std::int64_t last)
    {
        d_begin = d_end = std::max(first, other.begin());
        append(other, last);
    }

    //! Appends what `other` has beyond its own end, up to the sample `last`.
    void append(const sample_buffer& other, std::int64_t last)
    {
        const std::int64_t first = extend(last - d_end);
        for (int stream = 0; stream < streams(); ++stream) {
            std::copy_n(other.read(stream, first, last - first).begin(),
                        last - first,
                        write(stream, first, last - first).begin());
        }
    }

    //! Forgets the samples from `last` on.
    void truncate(std::int64_t last) { d_end = last; }

    //! Samples before `first` are no longer needed.
    void release(std::int64_t first)
    {
        // Waiting until most of the buffer is stale keeps the copying per sample small.
        const std::int64_t stale = std::min(first, end()) - d_begin;
        if (stale > 4096 && stale > 2 * (end() - first)) {
            d_begin += stale;
            for (auto& stream : d_streams) {
                std::copy_n(stream.data() + stale, d_end - d_begin, stream.data());
            }
        }
    }

private:
    //! Adds `count` samples that are yet to be written, and returns the first of them.
    std::int64_t extend(std::int64_t count)
    {
        const auto needed = static_cast<std::size_t>(d_end + count - d_begin);
        for (auto& stream : d_streams) {
            if (stream.size() < needed) {
                raw_scratch<gr_complex> larger(std::max(needed, 2 * stream.size()));
                std::copy_n(stream.data(), d_end - d_begin, larger.data());
                stream = std::move(larger);
            }
        }
        return std::exchange(d_end, d_end + count);
    }

    scratch<raw_scratch<gr_complex>> d_streams;
    std::int64_t d_begin;
    std::int64_t d_end;
};

//! Of `count` samples from `first` on each stream, without DC.
inline double mean_power(const sample_buffer& buffer, std::int64_t first, int count)
{
    raw_scratch<gr_complex> centred(count);
    double energy = 0;
    for (int stream = 0; stream < buffer.streams(); ++stream) {
        subtract_mean(buffer.read(stream, first, count), centred);
        energy += inner(centred, centred).real();
    }
    return energy / (count * buffer.streams());
}

} // namespace gr::mimo
