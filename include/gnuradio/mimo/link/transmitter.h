// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/waveform.h>
#include <gnuradio/sync_block.h>

#include <atomic>
#include <deque>

namespace gr::mimo {

//! Turns each PDU of bytes on the port "pdus" into a burst on one stream per antenna.
//!
//! A PDU that is empty, too long or not bytes is refused with a warning, and so is one that
//! arrives while `queue_bytes` are waiting. On "done" the block sends all that waits, then ends.
class MIMO_API transmitter : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<transmitter>;
    static constexpr std::int64_t default_queue_bytes = std::int64_t{64} << 20;

    static sptr make(const waveform::sptr& shape, std::int64_t queue_bytes = default_queue_bytes);

    transmitter(const waveform::sptr& shape, std::int64_t queue_bytes);
    ~transmitter() override;

    //! Payload bytes that wait to be sent.
    std::int64_t queued_bytes() const { return d_queued_bytes; }
    //! PDUs that were refused.
    std::int64_t refused() const { return d_refused; }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    void accept(const pmt::pmt_t& message);
    void refuse(const std::string& reason);
    bool start_burst();
    bool refill();

    burst_config d_config;
    std::unique_ptr<frame_modulator> d_modulator;
    std::int64_t d_largest;
    std::int64_t d_queue_limit;
    std::deque<std::vector<std::uint8_t>> d_queue;
    std::atomic<std::int64_t> d_queued_bytes = 0;
    std::atomic<std::int64_t> d_refused = 0;
    bool d_sending = false;
    antenna_samples d_burst; //!< the piece that is going out
    std::size_t d_sent = 0;
    int d_sequence = 0;
};

} // namespace gr::mimo
