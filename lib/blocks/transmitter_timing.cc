// SPDX-License-Identifier: GPL-3.0-or-later
// When a transmitter's samples go on the air: its tags, its zeros, and its wait for the radio.
#include "blocks/pdu_metadata.h"
#include "support/block_io.h"
#include "support/unread_samples.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/mimo/link/transmitter.h>

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

namespace gr::mimo {
namespace {

using seconds = std::chrono::duration<double>;

//! A radio needs a moment between two timed bursts.
constexpr double burst_pause = 1e-4;
//! gr-uhd starts a stream 150 ms ahead. The rest covers the way to the antenna and the reports
//! back.
constexpr seconds radio_delay{0.25};

//! Stopping the flowgraph ends this sleep.
void sleep_for(seconds interval)
{
    boost::this_thread::sleep(
        boost::posix_time::milliseconds(std::llround(1e3 * std::min(interval.count(), 1e8))));
}

} // namespace

double transmitter::air_clock() const
{
    // Only timed bursts have pauses between them that the stream does not hold.
    if (d_options.mode != "timed") {
        return d_made;
    }
    const double next = std::max(radio_time() + d_options.lead, d_free ? in_seconds(*d_free) : 0);
    return next * d_options.sample_rate.value_or(1);
}

void transmitter::restart()
{
    d_unread->resume(*this);
    const bool continuous = d_options.mode == "continuous" && d_options.sample_rate;
    if (continuous || d_options.mode == "timed") {
        take_back_bursts();
    }
    for (request& each : d_recent) {
        each.end = 0; // the stream is counted anew
    }
    if (continuous) {
        // A USRP drops the new stream, a buffer at a time, until it has sent all of the last.
        const instant now = std::chrono::steady_clock::now();
        const seconds held = std::exchange(d_stream_aired, now) - now - radio_delay;
        d_lead_in = std::llround((d_options.lead + std::max(held.count(), 0.0)) *
                                 d_options.sample_rate.value_or(1));
        d_lead_in += held.count() > 0 ? detail()->output(0)->bufsize() : 0;
        d_paced = clock_runs();
    }
}

void transmitter::tag_all(std::uint64_t offset, const char* key, const pmt::pmt_t& value)
{
    for (int antenna = 0; antenna < d_config.tx; ++antenna) {
        add_item_tag(antenna, offset, pmt::intern(key), value);
    }
}

double transmitter::radio_time() const
{
    const double time = d_options.clock ? d_options.clock() : std::nan("");
    return std::isfinite(time)
               ? time
               : seconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

//! A clock that stands still belongs to a simulation, which has no air to wait for.
bool transmitter::clock_runs() const
{
    if (!d_options.clock) {
        return false;
    }
    const double before = d_options.clock();
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return d_options.clock() > before;
}

void transmitter::tag_start(std::uint64_t offset)
{
    const double now = radio_time();
    // A burst follows the last one closely if that is still to come, so that a full queue fills the
    // air.
    const bool follows = d_free && in_seconds(*d_free) > now + d_options.lead / 10;
    d_burst_time =
        d_recent.back().time.value_or(follows ? *d_free : device_time{}.plus(now + d_options.lead));
    d_burst_offset = offset;
    d_stream_aired = std::chrono::steady_clock::now() + seconds(in_seconds(d_burst_time) - now);
    tag_all(offset, "tx_sob", pmt::PMT_T);
    tag_all(offset, "tx_time", time_tuple(d_burst_time));
}

void transmitter::tag_end(std::uint64_t offset)
{
    const double duration =
        static_cast<double>(offset + 1 - d_burst_offset) / d_options.sample_rate.value_or(1);
    const device_time free = d_burst_time.plus(duration + burst_pause);
    d_free = d_free && in_seconds(*d_free) > in_seconds(free) ? d_free : free;
    d_bursts_aired = std::max(d_bursts_aired, d_stream_aired + seconds(duration) + radio_delay);
    tag_all(offset, "tx_eob", pmt::PMT_T);
}

//! The zeros to send in the place of a burst. Once `ending`, sending none ends the block.
std::size_t transmitter::idle_length(std::size_t room, bool ending)
{
    if (d_lead_in > 0) {
        const std::size_t length = std::min(room, d_lead_in);
        d_lead_in -= length;
        if (d_options.mode == "timed") {
            // The rest of the broken burst goes out when the radio starts again.
            d_burst_time = device_time{}.plus(radio_time() + radio_delay.count());
            tag_end(nitems_written(0));
        }
        return length;
    }
    const seconds unaired = d_bursts_aired - std::chrono::steady_clock::now();
    if (d_options.mode == "continuous") {
        // Few at a time, so that the next PDU does not wait behind many.
        return ending && unaired.count() <= 0 ? 0 : std::min<std::size_t>(room, 2048);
    }
    if (ending && unaired.count() > 0 && clock_runs()) {
        sleep_for(unaired);
    }
    return 0;
}

//! Bounds the time at which a continuous stream airs, from when the radio took it.
void transmitter::note_airtime(std::size_t produced, bool idle)
{
    // The radio's crystal may be 100 ppm slow. None queues more than half a minute.
    const seconds duration{1.0001 * static_cast<double>(produced) /
                           d_options.sample_rate.value_or(1)};
    const instant now = std::chrono::steady_clock::now();
    d_stream_aired = std::clamp(d_stream_aired, now + radio_delay, now + seconds(30)) + duration;
    d_bursts_aired = idle ? d_bursts_aired : d_stream_aired;
}

} // namespace gr::mimo
