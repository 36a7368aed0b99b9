// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit_stream.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

namespace gr::mimo::virtual_radio {

transmit_stream::transmit_stream(const settings& given,
                                 int channels,
                                 bool integers,
                                 fault_counts& faults)
    : d_air(given.air),
      d_emission(d_air.add_emission(channels)),
      d_buffer(given.tx_buffer),
      d_integers(integers),
      d_faults(faults)
{
}

int transmit_stream::write(const tuning& tuned,
                           const void* const* samples,
                           std::int64_t count,
                           int flags,
                           std::int64_t time,
                           std::int64_t deadline)
{
    std::unique_lock lock(d_mutex);
    retune(tuned);
    std::int64_t taken = wait_for_room(lock, count, deadline);
    if (taken == 0 && count > 0) {
        return SOAPY_SDR_TIMEOUT;
    }
    const bool timed = (flags & SOAPY_SDR_HAS_TIME) != 0;
    if (const auto tick =
            count > 0 || timed ? place(timed ? std::optional(time) : std::nullopt) : std::nullopt) {
        d_emission->append(d_tuned, *tick, samples, taken, d_integers);
        // This thread may have been held up while it copied, and receivers have not waited.
        if (air_time() > d_tuned.time(*tick) + flight_time) {
            report_underflow(d_tuned.time(*tick));
        }
        d_phase = phase::sending;
        d_next = *tick + taken;
        if (d_queued.empty() || d_queued.back().end != *tick) {
            d_queued.push_back({*tick, *tick});
        }
        d_queued.back().end = d_next;
    } else {
        taken = std::min<std::int64_t>(count, std::numeric_limits<int>::max());
    }
    if (taken == count && (flags & SOAPY_SDR_END_BURST) != 0) {
        close_burst();
    }
    return static_cast<int>(taken);
}

void transmit_stream::retune(const tuning& tuned)
{
    if (tuned.rate != d_tuned.rate) {
        d_next = tuned.tick(d_tuned.time(d_next));
        d_queued.clear();
    }
    d_tuned = tuned;
}

//! How many of `count` samples fit, once a packet of them does or the deadline has come.
std::int64_t transmit_stream::wait_for_room(std::unique_lock<std::mutex>& lock,
                                            std::int64_t count,
                                            std::int64_t deadline)
{
    const std::int64_t capacity =
        std::clamp<std::int64_t>(d_tuned.tick(nanoseconds(d_buffer)), 16, most_queued);
    const std::int64_t wanted = std::min({count, d_tuned.packet(), capacity / 4});
    while (true) {
        const std::int64_t now = d_tuned.tick(air_time());
        while (!d_queued.empty() && d_queued.front().end <= now) {
            d_queued.pop_front();
        }
        std::int64_t room = capacity;
        for (const stretch& each : d_queued) {
            room -= each.end - std::max(each.first, now);
        }
        if (room >= wanted || air_time() >= deadline) {
            return std::clamp<std::int64_t>(room, 0, count);
        }
        const std::int64_t free =
            d_tuned.time(std::max(d_queued.front().first, now) + wanted - room);
        lock.unlock();
        sleep_until(std::min(free, deadline));
        lock.lock();
    }
}

//! The tick at which the next samples air, or nothing if they are dropped.
std::optional<std::int64_t> transmit_stream::place(std::optional<std::int64_t> time)
{
    notice_underflow();
    if (!time) {
        if (d_phase == phase::dropping) {
            return std::nullopt;
        }
        // The delay lets the sender fill the queue before it starts to drain.
        const std::int64_t soon =
            d_tuned.tick(air_time() + nanoseconds(std::min(d_buffer / 2, 0.1)));
        return d_phase == phase::sending ? d_next : std::max(d_next, soon);
    }
    // Drivers that stamp every packet of a burst round the time.
    const std::int64_t stamped = d_tuned.tick(*time);
    const std::int64_t tick =
        std::abs(stamped - d_next) <= 1 && d_phase == phase::sending ? d_next : stamped;
    if (tick >= std::max(d_next, d_tuned.tick(air_time()))) {
        return tick;
    }
    if (std::exchange(d_phase, phase::dropping) != phase::dropping) {
        ++d_faults.late_bursts;
        add_report(d_errors, {SOAPY_SDR_TIME_ERROR, air_time()});
    }
    return std::nullopt;
}

void transmit_stream::notice_underflow()
{
    if (d_phase == phase::sending && air_time() > d_tuned.time(d_next)) {
        d_phase = phase::starved;
        report_underflow(d_tuned.time(d_next));
    }
}

void transmit_stream::report_underflow(std::int64_t time)
{
    ++d_faults.underflows;
    add_report(d_errors, {SOAPY_SDR_UNDERFLOW, time});
}

void transmit_stream::end_burst()
{
    const std::scoped_lock lock(d_mutex);
    close_burst();
}

void transmit_stream::close_burst()
{
    if (d_phase == phase::sending || d_phase == phase::starved) {
        add_report(d_acknowledgements, {0, d_tuned.time(d_next)});
    }
    d_phase = phase::idle;
}

void transmit_stream::add_report(std::deque<report>& reports, report next)
{
    // Many programs never ask.
    constexpr std::size_t most_reports = 4096;
    if (reports.size() == most_reports) {
        reports.pop_front();
    }
    reports.push_back(next);
    d_reported.notify_all();
}

int transmit_stream::status(int& flags, std::int64_t& time, std::int64_t deadline)
{
    std::unique_lock lock(d_mutex);
    while (true) {
        notice_underflow();
        auto& reports = d_errors.empty() ? d_acknowledgements : d_errors;
        const std::int64_t now = air_time();
        if (!reports.empty() && reports.front().time <= now) {
            const report next = reports.front();
            reports.pop_front();
            flags = SOAPY_SDR_HAS_TIME | (next.code == 0 ? SOAPY_SDR_END_BURST : 0);
            time = next.time;
            return next.code;
        }
        if (now >= deadline) {
            return SOAPY_SDR_TIMEOUT;
        }
        const std::int64_t due =
            std::min({deadline,
                      reports.empty() ? deadline : reports.front().time,
                      d_phase == phase::sending ? d_tuned.time(d_next + 1) : deadline});
        d_reported.wait_for(lock, std::chrono::nanoseconds(due - now));
    }
}

} // namespace gr::mimo::virtual_radio
