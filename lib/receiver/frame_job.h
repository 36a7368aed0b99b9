// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/attempts.h"
#include "receiver/diagnosis.h"
#include "receiver/frame_decoder.h"
#include "receiver/pause_finder.h"

#include <gnuradio/mimo/link/survey.h>
#include <gnuradio/mimo/link/waveform.h>

namespace gr::mimo {

//! One frame on its way through a decoder. Any thread may work on it, one at a time.
//!
//! A frame that fails with SNR to spare is decoded again, in the ways that loop/attempts.h lists.
//! An exception in the decoder, or in a user's part of it, ends this frame and no other.
class frame_job
{
public:
    explicit frame_job(const waveform& link);

    const frame_decoder& decoder() const { return *d_decoder; }

    //! The earliest sample that it may still read.
    std::int64_t position() const;
    std::int64_t start() const { return d_found.start; }
    //! As measure() has fitted it.
    const sync::burst& burst() const { return d_burst; }
    //! The antennas that hear it.
    std::bitset<max_antennas> antennas() const;
    //! The power of all but itself, during its preamble.
    double noise() const { return d_noise; }
    //! The burst is worth reporting even if its header fails.
    bool certain() const { return d_found.certain; }

    //! Begins a frame, and fits the preamble that the search has `found`. `air` tells what was done
    //! to the samples.
    void measure(const sample_buffer& buffer,
                 const sync::burst& found,
                 const decoding_options& options,
                 const air_survey& air);
    //! Reads the header.
    frame_status open(const sample_buffer& buffer);
    //! Seeks a burst near `start` and before `end`, and returns what its header alone shows.
    std::optional<frame> probe(const sample_buffer& buffer, std::int64_t start, std::int64_t end);
    //! True once the frame is whole, or has met an error.
    bool advance(const sample_buffer& buffer, std::int64_t limit, const channel_listener& listener);
    //! Copies the samples that it may read, up to `limit`, for another thread. They last until the
    //! next call.
    const sample_buffer& keep_samples(const sample_buffer& buffer, std::int64_t limit)
    {
        d_samples.assign(buffer, position(), limit);
        return d_samples;
    }
    //! Its samples as they were before an excision, for the last attempt.
    void keep_unexcised(sample_buffer samples) { d_unexcised = std::move(samples); }
    //! The input ended, or another frame began, at the sample `heard`. A frame that reaches beyond
    //! that and fails has been cut.
    frame close(const sample_buffer& buffer, std::int64_t limit, std::int64_t heard);

private:
    //! Runs `work`, unless the frame has met an error. Returns false if it now has.
    template <typename Work>
    bool guard(const Work& work);
    //! Has the decoder train itself, unless it has.
    void train(const sample_buffer& buffer);

    //! A copy of the frame's samples, and its burst, as an attempt sees them.
    struct variant {
        sample_buffer samples;
        sync::burst burst;
    };

    std::optional<sync::burst>
    find_near(const sample_buffer& buffer, std::int64_t start, std::int64_t end);
    //! Unset if there is no such trial of the attempt on a frame that has `failed` so.
    std::optional<variant> vary(attempt kind,
                                int trial,
                                const frame& failed,
                                const sample_buffer& buffer,
                                std::int64_t limit);
    //! Makes the attempts of a frame's scope on the samples up to `limit`. `decode` takes a variant
    //! that is open, and returns true if it has passed.
    template <typename Decode>
    ending
    retry(frame& failed, const sample_buffer& buffer, std::int64_t limit, const Decode& decode);
    void retry_header(const sample_buffer& buffer, std::int64_t limit, frame& failed);
    void retry_payload(const sample_buffer& buffer, std::int64_t limit, frame& result);
    //! The first sample that an attempt reads.
    std::int64_t earliest() const { return d_found.start - d_shape.period; }
    void report_faults(frame& result) const;
    //! Gives a frame that has failed its likely cause, from its samples up to `heard`.
    void explain(const sample_buffer& buffer, std::int64_t heard, frame& result);

    std::unique_ptr<frame_decoder> d_decoder;
    std::unique_ptr<sync::burst_search> d_search;
    sync::burst_shape d_shape;
    std::int64_t d_longest_kept; //!< frame, in samples
    decoding_options d_options;
    air_survey d_air;
    sync::burst d_found; //!< by the search
    sync::burst d_burst;
    frame_status d_header = frame_status::bad_header;
    std::optional<frame> d_failed; //!< what the decoder made of a header that did not hold
    attempt d_attempt = attempt::first_pass; //!< the last of a frame's scope
    int d_gain_steps = 0;                    //!< that attempt::steadied has found
    double d_clipping = 0;
    double d_noise = 0;
    std::string d_error;
    bool d_trained = false;
    bool d_whole = false;
    std::optional<sync::preamble_signs> d_signs; //!< kept once a long frame's preamble is let go
    std::optional<pause_finder> d_pauses;
    std::optional<sample_buffer> d_unexcised;
    sample_buffer d_samples;
};

} // namespace gr::mimo
