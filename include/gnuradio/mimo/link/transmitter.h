// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/waveform.h>
#include <gnuradio/sync_block.h>

#include <atomic>
#include <deque>
#include <functional>

namespace gr::mimo {

struct transmitter_options {
    std::int64_t queue_bytes = std::int64_t{64} << 20;
    //! "bursts" sends nothing between bursts, and "continuous" zeros. "timed" tags each burst with
    //! "tx_sob", "tx_time" and "tx_eob". A USRP aligns its channels only with the last two.
    std::string mode = "bursts";
    std::optional<double> sample_rate; //!< which "timed" needs
    double lead = 0.05;                //!< seconds from now to a timed burst that follows a pause
    std::function<double()> clock;     //!< the radio's time in seconds; the computer's if empty
};

//! Turns each PDU of bytes on the port "pdus" into a burst on one stream per antenna.
//!
//! A PDU that is empty, too long or not bytes is refused with a warning, and so is one that
//! arrives while `queue_bytes` are waiting. On "done" the block sends all that waits, then ends.
class MIMO_API transmitter : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<transmitter>;
    static sptr make(const waveform::sptr& shape, const transmitter_options& options = {});

    transmitter(const waveform::sptr& shape, const transmitter_options& options);
    ~transmitter() override;

    //! Payload bytes that wait to be sent.
    std::int64_t queued_bytes() const { return d_queued_bytes; }
    //! Frames that have been started.
    std::int64_t sent() const { return d_frames; }
    //! PDUs that were refused.
    std::int64_t refused() const { return d_refused; }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    void accept(const pmt::pmt_t& message);
    void refuse(const std::string& reason);
    bool start_burst();
    bool refill();
    void tag_start(std::uint64_t offset);
    void tag_all(std::uint64_t offset, const char* key, const pmt::pmt_t& value);

    burst_config d_config;
    std::unique_ptr<frame_modulator> d_modulator;
    std::int64_t d_largest;
    transmitter_options d_options;
    std::deque<std::vector<std::uint8_t>> d_queue;
    std::atomic<std::int64_t> d_queued_bytes = 0;
    std::atomic<std::int64_t> d_refused = 0;
    bool d_sending = false;
    antenna_samples d_burst; //!< the piece that is going out
    std::size_t d_sent = 0;
    std::atomic<std::int64_t> d_frames = 0;
    std::optional<device_time> d_burst_time;
    std::uint64_t d_burst_offset = 0;
};

} // namespace gr::mimo
