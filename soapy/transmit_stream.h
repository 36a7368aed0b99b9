// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"
#include "settings.h"

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>

namespace gr::mimo::virtual_radio {

//! The totals of a radio's transmitters.
struct fault_counts {
    std::atomic<long> underflows = 0;
    std::atomic<long> late_bursts = 0;
};

//! A radio's transmit queue, which drains onto the air at the sample rate.
//!
//! As in a USRP, samples whose time has passed are dropped, and a burst that runs dry resumes
//! after a gap. Times are the air's. Flags and results are SoapySDR's.
class transmit_stream
{
public:
    transmit_stream(const settings& given, int channels, bool integers, fault_counts& faults);

    int write(const tuning& tuned,
              const void* const* samples,
              std::int64_t count,
              int flags,
              std::int64_t time,
              std::int64_t deadline);
    //! What is queued still airs.
    void end_burst();
    //! The next underflow, late burst or acknowledgement.
    int status(int& flags, std::int64_t& time, std::int64_t deadline);

private:
    enum class phase : std::uint8_t { idle, sending, starved, dropping };
    struct report {
        int code;
        std::int64_t time;
    };
    struct stretch {
        std::int64_t first;
        std::int64_t end;
    };

    void retune(const tuning& tuned);
    std::int64_t
    wait_for_room(std::unique_lock<std::mutex>& lock, std::int64_t count, std::int64_t deadline);
    std::optional<std::int64_t> place(std::optional<std::int64_t> time);
    void notice_underflow();
    void report_underflow(std::int64_t time);
    void close_burst();
    void add_report(std::deque<report>& reports, report next);

    air d_air;
    std::unique_ptr<emission> d_emission;
    double d_buffer;
    bool d_integers;
    fault_counts& d_faults;

    std::mutex d_mutex;
    std::condition_variable d_reported;
    tuning d_tuned;
    phase d_phase = phase::idle;
    std::int64_t d_next = 0;      //!< the tick after all that is queued
    std::deque<stretch> d_queued; //!< in ticks
    std::deque<report> d_errors;
    std::deque<report> d_acknowledgements; //!< each is due at its time
};

} // namespace gr::mimo::virtual_radio
