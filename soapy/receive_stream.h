// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"
#include "settings.h"

#include <mutex>

namespace gr::mimo::virtual_radio {

//! What a radio hears: the sum of the emissions on its frequency, through the channel emulator.
//!
//! Samples are made when they are read, and never before their time. A reader that falls more
//! than the buffer behind loses the buffer. Times are the air's. Flags and results are SoapySDR's.
class receive_stream
{
public:
    receive_stream(const settings& given, int channels, bool integers);

    //! Gives `count` samples from `time` on, or an endless stream if `count` is zero.
    void start(std::optional<std::int64_t> time, std::int64_t count);
    void stop();
    int read(const tuning& tuned,
             void* const* samples,
             std::int64_t count,
             int& flags,
             std::int64_t& time,
             std::int64_t deadline);

private:
    //! Serves the channels that are tuned to one frequency.
    struct band {
        double frequency;
        std::unique_ptr<channel::emulator> emulator;
        std::vector<gr_complex> sent; //!< [antenna, time]
    };

    void retune(const tuning& tuned);
    void make_bands();
    void listen(std::int64_t count);
    void deliver(void* const* samples, std::int64_t count);
    std::int64_t ready() const { return d_bands[0].emulator->ready(); }

    settings d_settings;
    air d_air;
    int d_channels;
    bool d_integers;

    std::mutex d_mutex;
    tuning d_tuned;
    std::vector<band> d_bands;
    int d_antennas;          //!< of the transmitter that was heard last
    bool d_flushing = false; //!< the emulators are for another number of them, and have ended
    std::vector<gr_complex> d_spare;
    bool d_running = false;
    bool d_started_late = false;
    std::optional<std::int64_t> d_start; //!< until the first read
    std::int64_t d_remaining = 0;
    std::int64_t d_input_tick = 0;
    std::int64_t d_output_tick = 0;
};

} // namespace gr::mimo::virtual_radio
