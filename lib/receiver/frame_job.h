// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/frame_decoder.h"

#include <memory>

namespace gr::mimo {

//! One frame on its way through a decoder. Any thread may work on it, one at a time.
//!
//! An exception in the decoder, or in a user's part of it, ends this frame and no other.
class frame_job
{
public:
    explicit frame_job(std::unique_ptr<frame_decoder> decoder) : d_decoder(std::move(decoder)) {}

    const frame_decoder& decoder() const { return *d_decoder; }

    frame_status
    open(const sample_buffer& buffer, const sync::burst& found, const decoding_options& options);
    //! True once the frame is whole, or has met an error.
    bool advance(const sample_buffer& buffer, std::int64_t limit, const channel_listener& listener);
    //! Without `whole`, a checksum that fails means that the frame was cut.
    frame close(bool whole);

private:
    //! Runs `work`, unless the frame has met an error. Returns false if it now has.
    template <typename Work>
    bool guard(const Work& work);

    std::unique_ptr<frame_decoder> d_decoder;
    decoding_options d_options;
    sync::burst d_burst;
    double d_clipping = 0;
    std::string d_error;
};

} // namespace gr::mimo
