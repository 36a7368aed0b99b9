// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/diagnosis.h"
#include "receiver/frame_decoder.h"
#include "receiver/pause_finder.h"

#include <memory>

namespace gr::mimo {

//! One frame on its way through a decoder. Any thread may work on it, one at a time.
//!
//! A frame that fails is decoded again if its samples show a fault that can be repaired. An
//! exception in the decoder, or in a user's part of it, ends this frame and no other.
class frame_job
{
public:
    explicit frame_job(std::unique_ptr<frame_decoder> decoder) : d_decoder(std::move(decoder)) {}

    const frame_decoder& decoder() const { return *d_decoder; }

    //! The earliest sample that it may still read.
    std::int64_t position() const;
    std::int64_t start() const { return d_found.start; }
    //! The burst is worth reporting even if its header fails.
    bool certain() const { return d_found.certain; }

    //! Fits the preamble that the search has `found`, and reads the header. The interference that
    //! has been removed from the samples had the power `removed`.
    frame_status open(const sample_buffer& buffer,
                      const sync::burst& found,
                      const decoding_options& options,
                      double removed);
    //! True once the frame is whole, or has met an error.
    bool advance(const sample_buffer& buffer, std::int64_t limit, const channel_listener& listener);
    //! The input ended, or another frame began, at the sample `heard`. A frame that reaches beyond
    //! that and fails has been cut.
    frame close(const sample_buffer& buffer, std::int64_t limit, std::int64_t heard);

private:
    //! Runs `work`, unless the frame has met an error. Returns false if it now has.
    template <typename Work>
    bool guard(const Work& work);

    //! A copy of the samples up to `limit` in which the burst, up to `end`, is repaired. It makes
    //! `d_burst` the fit to those. Unset if there is nothing to repair.
    std::optional<sample_buffer>
    repaired(const sample_buffer& buffer, std::int64_t end, std::int64_t limit);
    //! Decodes the frame from its start, and keeps the better result. True if that is the new one.
    bool try_again(const sample_buffer& samples, std::int64_t limit, frame& result);
    //! The first sample of a repaired copy.
    std::int64_t earliest() const;
    void report_faults(frame& result) const;
    //! Gives a frame that has failed its likely cause, from its samples up to `heard`.
    void explain(const sample_buffer& buffer, std::int64_t heard, frame& result);

    std::unique_ptr<frame_decoder> d_decoder;
    decoding_options d_options;
    sync::burst d_found; //!< by the search
    sync::burst d_burst;
    frame_status d_header = frame_status::bad_header;
    std::optional<frame> d_failed; //!< what the decoder made of a header that did not hold
    std::int64_t d_longest_repair = 0;
    double d_removed = 0;
    double d_blanked = 0;
    double d_clipping = 0;
    std::string d_error;
    bool d_whole = false;
    std::optional<sync::preamble_signs> d_signs; //!< kept once a long frame's preamble is let go
    std::optional<pause_finder> d_pauses;
};

} // namespace gr::mimo
