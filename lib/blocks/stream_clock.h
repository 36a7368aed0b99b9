// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/frame.h>

#include <algorithm>
#include <cmath>
#include <deque>

namespace gr::mimo {

//! The time of each sample, from a radio's time stamps, and the gaps that those reveal.
class stream_clock
{
public:
    explicit stream_clock(std::optional<double> rate) : d_rate(rate) {}

    void set_rate(double rate)
    {
        d_rate = rate > 0 && std::isfinite(rate) ? std::optional(rate) : d_rate;
    }

    //! A stamp also follows a retune. Only one that disagrees with the samples since marks a gap.
    void stamp(std::int64_t sample, device_time time)
    {
        constexpr std::size_t most_stamps = 4096;
        stamp_record next{sample, time, d_stamps.empty() ? 0 : d_stamps.back().gaps};
        if (const auto expected = at(sample); expected && d_rate) {
            const double late = static_cast<double>(time.seconds - expected->seconds) +
                                time.fraction - expected->fraction;
            next.gaps += std::abs(late * *d_rate) > 1.5 ? 1 : 0;
        }
        d_stamps.push_back(next);
        if (d_stamps.size() > most_stamps) {
            d_stamps.pop_front();
        }
    }

    std::optional<device_time> at(std::int64_t sample) const
    {
        if (d_stamps.empty() || !d_rate) {
            return std::nullopt;
        }
        const stamp_record& last = before(sample);
        return last.time.plus(static_cast<double>(sample - last.sample) / *d_rate);
    }

    long gaps_before(std::int64_t sample) const
    {
        return d_stamps.empty() ? 0 : before(sample).gaps;
    }

private:
    struct stamp_record {
        std::int64_t sample;
        device_time time;
        long gaps;
    };

    const stamp_record& before(std::int64_t sample) const
    {
        const auto last =
            std::find_if(d_stamps.rbegin(), d_stamps.rend(), [sample](const auto& each) {
                return each.sample <= sample;
            });
        return last == d_stamps.rend() ? d_stamps.front() : *last;
    }

    std::optional<double> d_rate;
    std::deque<stamp_record> d_stamps;
};

} // namespace gr::mimo
