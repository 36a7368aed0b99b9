// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/demodulator.h"
#include "waveform/ofdm/space_time_field.h"

#include <gnuradio/mimo/link/estimator.h>

namespace gr::mimo::ofdm {

//! A whole frame of format 1 as one grid, with its convolutional code as the loop's decoder.
class format1_grid : private soft_decoder
{
public:
    //! Starts with the preamble.
    format1_grid(const layout& frame_layout, demodulator& source, const sample_buffer& buffer);

    //! Takes a block, as [slot, chain] along the carriers.
    void add(int block, const planar& values);
    //! The blocks so far become training.
    void open_payload(const frame_header& header);
    //! Iterates with the estimator of `options`. `result` has a payload of the right size. True if
    //! the checksum holds.
    bool decode(const decoding_options& options, frame& result);
    //! The estimate that this left for a block of the payload, as [FFT bin, chain, tx].
    scratch<gr_complex> response(int block) const;
    channel_report report(int block) const;

private:
    std::size_t symbol_of(int block) const;

    bool decode(const beliefs& state) override;
    span<const float> input() const override { return d_llrs; }
    double feed_back(beliefs& state) override;
    void believe(beliefs& state) override;

    const layout& d_layout;
    const demodulator& d_source;
    beliefs d_state;
    std::unique_ptr<space_time_field> d_field;
    span<std::uint8_t> d_payload;
    std::vector<float> d_llrs;
    std::vector<float> d_posteriors;
};

} // namespace gr::mimo::ofdm
