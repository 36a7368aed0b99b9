// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/burst.h"

#include <gnuradio/mimo/link/estimator.h>
#include <gnuradio/mimo/link/frame.h>

#include <functional>

namespace gr::mimo {

using channel_listener = std::function<void(std::int64_t frame_start, const channel_report&)>;

//! A frame shows up to so many equalised symbols of each stream.
constexpr std::size_t shown_symbols = 256;

//! Most of an aggregate has arrived, and its end too. So what was lost met a collision or noise,
//! and no fault that lasts.
inline bool is_damaged_locally(span<const subframe> parts)
{
    const auto good =
        std::count_if(parts.begin(), parts.end(), [](const subframe& part) { return part.ok; });
    return 2 * static_cast<std::size_t>(good) > parts.size() && parts[parts.size() - 1].ok;
}

//! The part of a receiver that differs from link to link. It decodes one frame at a time, as the
//! samples come, and carries nothing over from one frame to the next.
class frame_decoder
{
public:
    virtual ~frame_decoder() = default;

    //! Samples from the start of a burst that open() reads.
    virtual std::int64_t header_span() const = 0;

    //! Begins a frame and decodes its header. Only ok lets train() and advance() follow. `options`
    //! last until the frame is closed.
    virtual frame_status open(const sample_buffer& buffer,
                              const sync::burst& found,
                              const decoding_options& options) = 0;
    //! Learns from the preamble and the header all that only the payload needs. It follows an
    //! open() that was ok, and may run on another thread.
    virtual void train(const sample_buffer& /*buffer*/) {}

    //! Works through the samples before `limit`. True once the frame is whole.
    //! `listener`, which may be empty, hears each new channel estimate.
    virtual bool
    advance(const sample_buffer& buffer, std::int64_t limit, const channel_listener& listener) = 0;
    //! The earliest sample that advance() may still read.
    virtual std::int64_t position() const = 0;
    //! A sample by which a frame of under a million samples is whole, or zero if that is not known.
    virtual std::int64_t end() const = 0;
    //! The result, from as much of the frame as there was.
    virtual frame close() = 0;
};

} // namespace gr::mimo
