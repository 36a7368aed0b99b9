// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "conditioning/conditioner.h"
#include "receiver/frame_job.h"
#include "receiver/ordered_workers.h"

#include <gnuradio/mimo/link/waveform.h>

#include <atomic>

namespace gr::mimo {

//! A whole receiver on arrays: cleans a stream, finds the bursts in it and decodes them.
//!
//! The search goes on during a frame, so a frame that was cut short hides no other. It ends that
//! frame only when the new one's header holds, on any of its antennas. The result does not depend
//! on the chunking.
class frame_finder
{
public:
    //! With more than one thread, short frames are decoded side by side and delivered in order.
    frame_finder(waveform::sptr link,
                 decoding_options options,
                 int threads,
                 std::function<void(frame)> deliver,
                 channel_listener listener);

    void push(span<const span<const gr_complex>> samples); // [rx][time]
    //! The stream has ended: decodes or reports what is pending.
    void finish();
    //! Waits until the other threads have delivered their frames.
    void drain();

    //! Later frames get this `share` of the effort. If the receiver is `overloaded`, it also
    //! skips the bursts that closely follow a failure, and counts them.
    void shed(double share, bool overloaded)
    {
        d_options.share = share;
        d_overloaded = overloaded;
    }

    air_survey survey() const;

private:
    //! A peak that waits for its header. A faint one is matched only in its turn, if at all.
    struct candidate {
        sync::repetition peak;
        std::optional<sync::burst> matched;

        std::int64_t start() const { return matched ? matched->start : peak.start; }
    };

    void process();
    //! Adds the bursts that the search finds to those that wait for their headers.
    void search();
    //! Whether no burst is known or expected from the sample `first` on.
    bool is_idle_since(std::int64_t first) const;
    //! Lets the conditioner look for interference.
    void review();
    //! Takes the first burst that waits, if the samples allow. False if they do not.
    bool take_burst();
    //! The burst that a faint peak may be.
    std::optional<sync::burst> match_faint(const sync::repetition& peak);
    //! Whether a doubtful burst with this `noise` lies within a frame that is still on the air. It
    //! then is chance, or else the weaker one.
    bool is_masked(std::int64_t start, double noise) const;
    std::optional<conditioning::aligner::header>
    read_header(const sample_buffer& samples, std::int64_t start, std::int64_t end);
    //! The conditioning has changed: cleans and searches the samples from `first` again. A frame
    //! that began a little earlier, and is not all but over, starts again too.
    void start_again(std::int64_t first);
    void advance_to(std::int64_t limit);
    //! Samples are about to change. The active frame reads those that one thread would have read.
    void stop_deferring();
    void try_burst(const sync::burst& found);
    //! Whether a worker could take the last frame whose header held.
    bool is_short(const frame_job& job) const;
    //! `heard` is as for frame_job::close().
    void close_active(std::int64_t limit, std::int64_t heard);
    void deliver_in_order(frame result);
    //! Notes wasted work on `length` samples from `start`.
    void rest_after(std::int64_t start, std::int64_t length);
    //! Whether an overloaded receiver passes over the burst at `start`.
    bool is_resting(std::int64_t start) const { return d_overloaded && start < d_resting_until; }
    void count_skipped(std::int64_t start);
    std::shared_ptr<frame_job> idle_job();
    const sample_buffer& buffer() const { return d_air.samples(); }
    //! How far before a survey's window the search starts again.
    std::int64_t lookback() const { return d_search->latency() + d_shape.period; }

    waveform::sptr d_link;
    decoding_options d_options;
    std::function<void(frame)> d_deliver;
    channel_listener d_listener;
    std::vector<std::shared_ptr<frame_job>> d_jobs;
    std::shared_ptr<frame_job> d_active; //!< null between frames
    std::unique_ptr<sync::burst_search> d_search;
    sync::burst_shape d_shape;
    std::int64_t d_decision_span; //!< samples from a burst's start to the verdict on its header
    conditioning::conditioner d_air;
    conditioning::aligner d_aligner;
    std::int64_t d_received = 0;
    scratch<candidate> d_waiting;
    //! No burst that starts before this sample is tried again, since it has been reported.
    std::int64_t d_settled = 0;
    //! Likewise for failed headers.
    std::int64_t d_reported = std::numeric_limits<std::int64_t>::min();
    std::int64_t d_busy_until = 0; //!< the end of the last frame whose header held
    double d_busy_noise = 0;       //!< of that frame
    std::int64_t d_foreign = 0;
    bool d_overloaded = false;
    std::int64_t d_resting_until = 0;
    //! The samples of the last frame that a worker has failed on.
    std::atomic<std::int64_t> d_wasted = 0;
    std::int64_t d_skipped = 0;
    bool d_deferred = false;    //!< the active frame will go to a worker once it is all in
    std::int64_t d_reached = 0; //!< the furthest limit that the active frame has been given
    std::unique_ptr<ordered_workers> d_workers;
};

} // namespace gr::mimo
