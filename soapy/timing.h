// SPDX-License-Identifier: GPL-3.0-or-later
// The air's time is the computer's monotonic clock in nanoseconds, which all processes share.
// A tick is a sample's number, counted from that clock's zero.
#pragma once

#include <SoapySDR/Time.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <thread>

namespace gr::mimo::virtual_radio {

constexpr int most_channels = 4;

constexpr std::int64_t nanoseconds(double seconds)
{
    return static_cast<std::int64_t>(seconds * 1e9);
}

inline std::int64_t air_time()
{
    return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

inline void sleep_until(std::int64_t time)
{
    std::this_thread::sleep_for(std::chrono::nanoseconds(time - air_time()));
}

//! Receivers stay this far behind the present, so that a sample written just in time is heard.
constexpr std::int64_t flight_time = nanoseconds(5e-4);

//! What the channels of one stream are set to.
struct tuning {
    double rate = 1e6;
    std::array<double, most_channels> frequencies{};

    std::int64_t tick(std::int64_t time) const { return SoapySDR::timeNsToTicks(time, rate); }
    std::int64_t time(std::int64_t tick) const { return SoapySDR::ticksToTimeNs(tick, rate); }

    //! The samples that a stream waits for. Two milliseconds keep both delay and wake-ups low.
    std::int64_t packet() const
    {
        return std::clamp<std::int64_t>(tick(nanoseconds(2e-3)), 16, 16384);
    }

    bool operator==(const tuning& other) const
    {
        return rate == other.rate && frequencies == other.frequencies;
    }
};

} // namespace gr::mimo::virtual_radio
