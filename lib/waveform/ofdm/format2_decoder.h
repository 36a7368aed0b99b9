// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/external_estimator.h"
#include "estimation/hbkf/grid_tracker.h"
#include "waveform/ofdm/format2_plan.h"
#include "waveform/ofdm/format_decoder.h"
#include "waveform/ofdm/preamble_estimator.h"
#include "waveform/ofdm/window_placer.h"

namespace gr::mimo::ofdm {

//! Decodes format 2, one segment at a time. A segment that has passed is all pilots, so the channel
//! of the next is a prediction from it.
//!
//! To the loop it is the estimator: it lets the soft symbols steer phase and timing, and then asks
//! the real one.
class format2_decoder : public format_decoder, private estimator
{
public:
    explicit format2_decoder(const layout& frame_layout);

    frame_status open(const sample_buffer& buffer,
                      const sync::burst& found,
                      const decoding_options& options) override;
    bool advance(const sample_buffer& buffer,
                 std::int64_t limit,
                 const channel_listener& listener) override;
    std::int64_t position() const override;
    std::int64_t end() const override;
    frame close() override;

private:
    void estimate(beliefs& state) override;
    estimator& chosen() { return d_external ? *d_external : static_cast<estimator&>(d_tracker); }

    //! Makes the first `blocks` of the header the grid's open symbols, with the preamble's channel.
    void demodulate_header(const sample_buffer& buffer, int blocks);
    frame_status read_header(const sample_buffer& buffer, int blocks);
    //! Places the FFT window and starts the estimator, from the preamble and the header.
    void train(const sample_buffer& buffer);
    void decode_segment(const sample_buffer& buffer, const format2_plan::segment& part);
    //! Runs the loops of phase and timing through the open symbols, from where they were before.
    void synchronise();
    void keep_window_in_place();
    channel_report report(std::size_t symbol) const;
    //! Measures the noise and the error vector on the last segment.
    void measure_segment(const constellation& points);
    //! Its variance in one of the grid's values.
    double distortion() const;
    channel_quality rate(std::size_t symbol, bool failed) const;

    demodulator d_demodulator;
    preamble_estimator d_first_estimate;
    window_placer d_placer;
    noise_meter d_meter;
    hbkf::grid_tracker d_tracker;
    std::optional<external_estimator> d_external;
    const decoding_options* d_options = nullptr;

    beliefs d_state;
    demodulator::loops d_loops;
    planar d_work;
    frame_header d_header;
    frame d_result;
    scratch<std::uint8_t> d_bytes;
    int d_segment = 0;
    int d_symbol = 0; //!< the next one
    int d_placed = 0; //!< the symbol at which the window was last checked
    int d_failures = 0;
};

} // namespace gr::mimo::ofdm
