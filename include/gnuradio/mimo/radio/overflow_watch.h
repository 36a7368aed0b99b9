// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/frame.h>
#include <gnuradio/sync_block.h>

#include <chrono>

namespace gr::mimo {

//! Passes on the streams of a radio whose driver drops samples without a word, and marks each
//! overflow with a new "rx_time" tag, as other drivers do.
//!
//! A stream that runs later than the driver's queue is long has lost samples. So it reports no
//! overflow that did not happen, but may count a run of them as fewer. The time after one is right
//! only to the length of that queue.
class MIMO_API overflow_watch : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<overflow_watch>;
    //! `queue` is the most samples on each stream that the driver holds.
    static sptr make(int streams, double sample_rate, std::int64_t queue);

    overflow_watch(int streams, double sample_rate, std::int64_t queue);

    bool start() override;
    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    void stamp();

    double d_rate;
    double d_queue_seconds;
    std::optional<std::chrono::steady_clock::time_point> d_last_call;
    double d_lag = 0;   //!< seconds by which the samples come later than they did at best
    device_time d_time; //!< of the next sample
};

} // namespace gr::mimo
