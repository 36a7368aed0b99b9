// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "descriptor.h"
#include "timing.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/span.h>

#include <cmath>
#include <memory>

namespace gr::mimo::virtual_radio {

//! No buffer is longer than this many seconds, or than these many samples.
constexpr double longest_buffer = 2;
constexpr std::int64_t most_queued = 1 << 19;
constexpr std::int64_t most_unread = 1 << 20;

//! Samples on the air have 16 bits for each of I and Q, and so clip at ±1 as in a converter.
constexpr float full_scale = 32767;

inline std::int16_t quantised(float value)
{
    const float scaled = std::isnan(value) ? 0 : std::clamp(value, -1.0F, 1.0F) * full_scale;
    return static_cast<std::int16_t>(scaled + std::copysign(0.5F, scaled));
}

//! What one transmitter has sent and has queued, in a file that any number of receivers map.
//!
//! The file holds a ring of samples for each channel, and a ring of runs that say when and on
//! which frequencies those air. Only the transmitter writes, and it takes no notice of readers.
class emission
{
public:
    //! Creates the file. Destroying this object cancels whatever has not aired.
    emission(const std::string& path, int channels);
    //! For a receiver. Null if the file has gone, or is no emission.
    static std::unique_ptr<emission> open(const std::string& path);
    emission(descriptor file, int channels, bool writable);
    emission(const emission&) = delete;
    ~emission();

    //! Queues `count` samples of each channel from `tick` on, which must follow all earlier ones.
    //! They are pairs of int16 if `integers`, and else of float.
    void append(const tuning& tuned,
                std::int64_t tick,
                const void* const* samples,
                std::int64_t count,
                bool integers);

    //! Adds to `antennas` [channel][time] what a receiver at `frequency` hears from `tick` on.
    //! Returns how many channels the transmitter has, or zero if it was not heard.
    int
    add_to(span<const span<gr_complex>> antennas, double frequency, double rate, std::int64_t tick);

    //! Its transmitter has closed or died, and nothing of it aired after `time`.
    bool finished_before(std::int64_t time) const;

private:
    struct run;
    struct header;

    static std::size_t file_size(int channels);
    std::int16_t* ring(int channel) const;
    void add_ring(int channel,
                  std::int64_t position,
                  double shift,
                  std::int64_t tick,
                  span<gr_complex> target) const;

    descriptor d_file;
    int d_channels;
    bool d_writable;
    header* d_header;
    std::int64_t d_written = 0;   //!< samples, by the transmitter
    std::int64_t d_first_run = 0; //!< that this receiver has not left behind
    bool d_warned = false;
};

} // namespace gr::mimo::virtual_radio
