// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mimo/link/estimator.h>
#include <gnuradio/mimo/link/survey.h>
#include <gnuradio/mimo/link/waveform.h>

#include <atomic>
#include <mutex>

namespace gr::mimo {

struct receiver_options {
    bool damaged = false;      //!< "pdus" also carries payloads whose checksum failed
    bool every_update = false; //!< "csi" carries each estimate within a frame, not just the last
    bool keep_frames = false;  //!< frames wait for take_frames()
    int threads = 1;           //!< that decode frames; they still come out in order
    std::optional<double> sample_rate; //!< for "rx_time" tags that come without "rx_rate"
    decoding_options decoding;
    //! Sheds optional work while it falls behind. Unset is true behind a radio, and only there.
    std::optional<bool> live;
    //! Hears the grid of each good frame, in order. The receiver waits for it.
    std::function<void(const decoded_grid&)> grid_listener;
    //! Is called when samples come after the input had ended, and count from zero again.
    std::function<void()> restart_listener;
    bool keep_symbols = true; //!< with keep_frames, the frames have their `symbols`
};

//! Finds and decodes the frames on one stream per antenna.
//!
//! "pdus" carries payloads, "csi" channel estimates, "symbols" equalised symbols, and "stats" a
//! dictionary for every detected frame. Bad samples cost the frames that they touch and nothing
//! else.
class MIMO_API receiver : public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;
    static sptr make(const waveform::sptr& link, const receiver_options& options = {});

    receiver(waveform::sptr link, const receiver_options& options);
    ~receiver() override;

    //! Takes the next `samples` [rx][time] of its stream. That spares an array the scheduler and
    //! its copy. It is for a block that is in no flowgraph, and such a stream is never live.
    void feed(span<const span<const gr_complex>> samples);
    //! Ends that stream, and delivers its last frames.
    void finish();

    //! The frames since the last call, with keep_frames. Any thread may call it.
    std::vector<frame> take_frames();

    //! Samples taken in so far. Any thread may call it.
    std::int64_t samples() const { return d_samples; }

    //! What it has seen apart from its frames. Any thread may call it.
    air_survey survey();

    //! Whether it takes the stream for live, once the flowgraph has started.
    bool is_live() const { return d_live; }

    bool start() override;
    bool stop() override;
    void forecast(int count, gr_vector_int& required) override;
    int general_work(int count,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void begin_stream();
    //! Begins another stream, if the last one has ended.
    void resume();
    void push_live(span<const span<const gr_complex>> samples);
    void read_tags(int count);
    void update_survey();
    void publish(frame result);
    void publish_grid(frame& result);
    void publish_payload(frame result);
    void publish_channel(std::int64_t frame_start,
                         const channel_report& report,
                         const stat_list& details);

    waveform::sptr d_link;
    receiver_options d_options;
    int d_held = 0;
    std::int64_t d_errors = 0;
    std::atomic<bool> d_live = false;
    channel_report d_last_update; //!< that "csi" has carried, with every_update
    std::atomic<std::int64_t> d_samples = 0;
    std::vector<gr::tag_t> d_tags;
    std::mutex d_mutex; //!< guards the survey, the clock and the frames
    air_survey d_survey;
    std::unique_ptr<class stream_clock> d_clock;
    std::unique_ptr<class backlog> d_backlog; //!< if the stream is live
    std::vector<frame> d_frames;
    std::unique_ptr<class frame_finder> d_finder;
};

} // namespace gr::mimo
