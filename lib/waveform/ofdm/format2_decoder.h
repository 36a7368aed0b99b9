// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/format2_plan.h"
#include "waveform/ofdm/format_decoder.h"
#include "waveform/ofdm/preamble_estimator.h"

namespace gr::mimo::ofdm {

//! Decodes format 2, one segment at a time. A segment that has passed is all pilots, so the channel
//! of the next is a prediction from it.
class format2_decoder : public format_decoder
{
public:
    explicit format2_decoder(const layout& frame_layout);

    frame_status open(const sample_buffer& buffer,
                      const sync::burst& found,
                      const decoding_options& options) override;
    bool advance(const sample_buffer& buffer,
                 std::int64_t limit,
                 const channel_listener& listener) override;
    std::int64_t end() const override;
    frame close() override;

private:
    estimator& chosen() { return d_external ? *d_external : static_cast<estimator&>(d_tracker); }

    //! Makes the first `blocks` of the header the grid's open symbols, with the preamble's channel.
    void demodulate_header(const sample_buffer& buffer, int blocks, symbol_detector& detector);
    frame_status read_header(const sample_buffer& buffer, int blocks);
    //! Places the FFT window and starts the estimator, from the preamble and the header.
    void train(const sample_buffer& buffer);
    //! Demodulates the header again, and fits each symbol's gain. The preamble then trains nothing.
    void steady_header(const sample_buffer& buffer);
    void decode_segment(const sample_buffer& buffer, const format2_plan::segment& part);
    //! Measures the noise and the error vector on the last segment.
    void measure_segment(const constellation& points);
    //! Its variance in one of the grid's values.
    double distortion() const;
    channel_quality rate(std::size_t symbol, bool failed) const;

    preamble_estimator d_first_estimate;
    demodulator::loops d_first_loops; //!< at the preamble
    scratch<std::uint8_t> d_bytes;
    int d_segment = 0;
    int d_failures = 0;
};

} // namespace gr::mimo::ofdm
