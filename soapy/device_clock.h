// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing.h"

#include <mutex>

namespace gr::mimo::virtual_radio {

//! A radio's time in nanoseconds, which starts as the computer's and keeps the air's pace.
//! All radios get their pulse per second at the air's whole seconds.
class device_clock
{
public:
    explicit device_clock(bool has_pps) : d_has_pps(has_pps)
    {
        set(std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count());
    }

    //! The radio's time less the air's.
    std::int64_t offset() const
    {
        const std::scoped_lock lock(d_mutex);
        return air_time() >= d_change_at ? d_next_offset : d_offset;
    }

    std::int64_t now() const { return air_time() + offset(); }
    std::int64_t last_pps() const { return d_has_pps ? last_edge() + offset() : 0; }

    void set(std::int64_t time) { change(air_time(), time); }
    void set_at_next_pps(std::int64_t time)
    {
        if (d_has_pps) {
            change(last_edge() + nanoseconds(1), time);
        }
    }

private:
    static std::int64_t last_edge() { return air_time() / nanoseconds(1) * nanoseconds(1); }

    void change(std::int64_t when, std::int64_t time)
    {
        const std::int64_t present = offset();
        const std::scoped_lock lock(d_mutex);
        d_offset = present;
        d_next_offset = time - when;
        d_change_at = when;
    }

    bool d_has_pps;
    mutable std::mutex d_mutex;
    std::int64_t d_offset = 0;
    std::int64_t d_next_offset = 0;
    std::int64_t d_change_at = 0;
};

} // namespace gr::mimo::virtual_radio
