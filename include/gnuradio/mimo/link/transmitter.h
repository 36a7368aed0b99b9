// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/precoder.h>
#include <gnuradio/mimo/link/waveform.h>
#include <gnuradio/sync_block.h>

#include <atomic>
#include <chrono>
#include <deque>
#include <functional>
#include <mutex>

namespace gr::mimo {

struct transmitter_options {
    std::int64_t queue_bytes = std::int64_t{64} << 20;
    //! "bursts" sends nothing between bursts, and "continuous" zeros. "timed" tags each burst with
    //! "tx_sob", "tx_time" and "tx_eob". A USRP aligns its channels only with the last two.
    std::string mode = "bursts";
    //! Samples per second. Required in the mode "timed".
    std::optional<double> sample_rate;
    //! Seconds from now to a timed burst that follows a pause. With a `sample_rate`, a continuous
    //! stream opens with this many seconds of zeros, in which the radio settles.
    double lead = 0.05;
    //! The radio's time in seconds. If it is empty or gives NaN, bursts follow the computer's.
    std::function<double()> clock;
    //! Limits the queue by its time on the air as well. It requires a `sample_rate`.
    std::optional<double> queue_seconds;
};

//! The parts of a frame_mode that are to change.
struct mode_change {
    std::optional<int> streams;
    std::optional<std::string> constellation;
    std::optional<std::string> code_rate;
    std::optional<int> training_interval = std::nullopt;
};

//! Turns each PDU of bytes on the port "pdus" into a burst on one stream per antenna.
//!
//! A PDU that is empty, too long or not bytes is refused with a warning, and so is one that
//! arrives while `queue_bytes` or `queue_seconds` are waiting. A sender that waits for `has_room`
//! sets "paced" among a PDU's metadata, and the queue then takes that PDU even if it has just
//! filled. On "done" the block sends all that waits, then ends.
//! A radio drops its queue when it closes. So with a `sample_rate` and a `clock` that runs, a
//! continuous or timed stream ends only once its last burst has had the time to air.
//!
//! With an OFDM link, "streams", "constellation", "code_rate", "training_interval" and "precoder"
//! among a PDU's metadata change its own frame. The port "precoder" does what set_precoder() does.
//! A receiver's messages on the port "csi" steer the beams for as long as they are fresh.
//!
//! In the mode "timed", "tx_time" among a PDU's metadata is the time of its burst's first sample.
//! After a restart of the flowgraph, the stream goes on from the first sample that was not read.
//! A radio has paused by then, so for one the broken burst is sent again from its start.
class MIMO_API transmitter : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<transmitter>;
    static sptr make(const waveform::sptr& shape, const transmitter_options& options = {});

    transmitter(const waveform::sptr& shape, const transmitter_options& options);
    ~transmitter() override;

    //! Changes the frames that begin from now on. Any thread may call it. It throws
    //! std::invalid_argument for a mode that the link lacks, and then changes nothing.
    void set_mode(const mode_change& change);

    //! Likewise their precoder, which takes the place of any feedback. Null removes it. It must
    //! have the present mode's streams, and frames with other streams go without it.
    void set_precoder(const precoder::sptr& weights);
    //! While it is off, neither that precoder nor feedback is used.
    void set_beamforming(bool on);

    //! Payload bytes that wait to be sent.
    std::int64_t queued_bytes() const { return d_queued_bytes; }
    //! Their time on the air. It is counted only with `queue_seconds`.
    double queued_seconds() const;
    //! The queue is not full, and few PDUs are on their way to it. Any thread may call it.
    bool has_room();
    //! Frames that have been started.
    std::int64_t sent() const { return d_frames; }
    //! Those of them that passed a precoder.
    std::int64_t precoded() const { return d_precoded; }
    //! PDUs that were refused.
    std::int64_t refused() const { return d_refused; }

    bool start() override;
    bool stop() override;
    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    using instant =
        std::chrono::time_point<std::chrono::steady_clock, std::chrono::duration<double>>;
    struct request {
        std::vector<std::uint8_t> payload;
        std::optional<device_time> time;
        std::optional<int> sequence; //!< once it has been started
        mode_change mode;
        precoder::sptr weights;
        std::int64_t samples = 0; //!< of its burst, if the queue counts them
        std::uint64_t end = 0;    //!< of its burst in the stream, as far as that was written
    };

    void accept(const pmt::pmt_t& message);
    void steer(const char* port, const pmt::pmt_t& message);
    //! The samples that have passed on the air by the next one that it sends.
    double air_clock() const;
    bool is_full() const;
    std::int64_t samples_for(int bytes, const mode_change& change);
    void count_queued(const request& waiting, int sign);
    void refuse(const std::string& reason);
    void restart();
    void take_back_bursts();
    void begin_frame(request& next);
    bool start_burst();
    bool refill();
    std::size_t send_bursts(span<const span<gr_complex>> streams);
    std::size_t idle_length(std::size_t room, bool ending);
    void note_airtime(std::size_t produced, bool idle);
    double radio_time() const;
    bool clock_runs() const;
    void tag_start(std::uint64_t offset);
    void tag_end(std::uint64_t offset);
    void tag_all(std::uint64_t offset, const char* key, const pmt::pmt_t& value);

    const pmt::pmt_t d_port = pmt::intern("pdus");
    waveform::sptr d_link;
    burst_config d_config;
    std::unique_ptr<frame_modulator> d_modulator;
    std::unique_ptr<frame_modulator> d_mode_keeper; //!< sends nothing, if the link has modes at all
    std::mutex d_mode_mutex;
    std::optional<frame_mode> d_link_mode;
    std::unique_ptr<class steering> d_steering;
    std::int64_t d_largest;
    transmitter_options d_options;
    std::deque<request> d_queue;
    std::atomic<std::int64_t> d_queued_bytes = 0;
    std::atomic<std::int64_t> d_queued_samples = 0;
    std::atomic<std::int64_t> d_refused = 0;
    std::deque<request> d_recent; //!< whose bursts may not have been read yet
    std::unique_ptr<class unread_samples> d_unread;
    bool d_sending = false;
    antenna_samples d_burst; //!< the piece that is going out
    std::size_t d_sent = 0;
    std::atomic<std::int64_t> d_frames = 0;
    std::atomic<std::int64_t> d_precoded = 0;
    std::int64_t d_unusable = 0; //!< precoders and channels
    double d_made = 0;           //!< samples, over all restarts

    bool d_starting = true;
    std::uint64_t d_written = 0;       //!< since the stream buffers were made
    std::size_t d_lead_in = 0;         //!< zeros that must go out before the next burst
    device_time d_burst_time;          //!< of the last timed burst
    std::uint64_t d_burst_offset = 0;  //!< likewise
    std::optional<device_time> d_free; //!< when all timed bursts so far have ended
    bool d_paced = false;              //!< a radio takes the continuous stream
    instant d_stream_aired;            //!< by when all samples so far have aired
    instant d_bursts_aired;            //!< by when all bursts so far have
};

} // namespace gr::mimo
