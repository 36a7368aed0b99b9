// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/channel_rating.h"
#include "waveform/ofdm/format_decoder.h"
#include "waveform/ofdm/preamble_estimator.h"
#include "waveform/ofdm/segment_plan.h"
#include "waveform/ofdm/space_time_field.h"
#include "waveform/ofdm/training_drift.h"

#include <map>

namespace gr::mimo::ofdm {

//! Decodes formats 2 and 3, one segment at a time. A segment that has passed is all pilots, so the
//! channel of the next is a prediction from it, or an interpolation if the frame has training.
//!
//! No precoder touches the preamble and the header, so they show the antennas' channel. After them
//! the grid's transmitters are the beams.
class ldpc_frame_decoder : public format_decoder
{
public:
    explicit ldpc_frame_decoder(const layout& frame_layout);

    frame_status open(const sample_buffer& buffer,
                      const sync::burst& found,
                      const decoding_options& options) override;
    //! Places the FFT window, and starts the estimator.
    void train(const sample_buffer& buffer) override;
    bool advance(const sample_buffer& buffer,
                 std::int64_t limit,
                 const channel_listener& listener) override;
    std::int64_t end() const override;
    frame close() override;

private:
    hbkf::grid_tracker& tracker()
    {
        return d_sounded && d_beam_tracker ? *d_beam_tracker : d_tracker;
    }
    estimator& chosen() { return d_external ? *d_external : static_cast<estimator&>(tracker()); }

    space_time_field& header_field(int blocks);
    //! Makes the first `blocks` of the header the grid's open symbols, with the preamble's channel.
    void demodulate_header(const sample_buffer& buffer, int blocks, symbol_detector& detector);
    frame_status read_header(const sample_buffer& buffer, int blocks);
    //! For a header of format 3 on a channel that has moved on since the preamble.
    frame_status track_header(const sample_buffer& buffer, int blocks);

    //! Demodulates the header again, and fits each symbol's gain. The preamble then trains nothing.
    void steady_header(const sample_buffer& buffer);
    //! Keeps the antennas' channel, and starts the estimator anew on the beams' `slots` of
    //! training.
    void train_beams(const sample_buffer& buffer, int slots);
    void demodulate_segment(const sample_buffer& buffer, const segment_plan::segment& part);
    void decode_segment(const sample_buffer& buffer, const segment_plan& plan);
    //! Keeps some equalised symbols of the last segment. If that has `passed`, it measures their
    //! error vector and the noise.
    void
    measure_segment(const segment_plan::segment& part, space_time_detector* blocks, bool passed);
    //! The spread that the frame has shown so far, unless a user's estimator is at work.
    std::optional<double> doppler();
    //! Its variance in one of the grid's values.
    double distortion() const;
    channel_quality rate(std::size_t symbol, bool failed);

    preamble_estimator d_first_estimate;
    std::map<int, space_time_field> d_header_fields; //!< by their blocks
    demodulator::loops d_first_loops;                //!< at the preamble
    training_drift d_drift;
    std::optional<sampled_channel> d_sounded; //!< by the header of a precoded frame
    std::optional<hbkf::grid_tracker> d_beam_tracker;
    scratch<std::uint8_t> d_bytes;
    int d_segment = 0;
    int d_failures = 0;
};

} // namespace gr::mimo::ofdm
