// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/format1_code.h"
#include "waveform/ofdm/format_decoder.h"
#include "waveform/ofdm/held_channels.h"
#include "waveform/ofdm/space_time_tracker.h"

namespace gr::mimo::ofdm {

//! Decodes format 1, whose payload is one codeword.
//!
//! A forward tracker takes the blocks as they come, and gives the loop its first channel. To the
//! loop this class is the estimator: later rounds smooth that channel in both directions, with the
//! decoder's symbols. For another estimator the forward pass only synchronises.
class format1_decoder : public format_decoder, private estimator
{
public:
    explicit format1_decoder(const layout& frame_layout);

    frame_status open(const sample_buffer& buffer,
                      const sync::burst& found,
                      const decoding_options& options) override;
    void train(const sample_buffer& buffer) override;
    bool advance(const sample_buffer& buffer,
                 std::int64_t limit,
                 const channel_listener& listener) override;
    std::int64_t end() const override;
    frame close() override;

private:
    enum purpose : std::uint8_t { header, payload, tail };

    std::optional<schedule> prepare(attempt kind, int trial, const schedule& usual) override;
    void estimate(beliefs& state) override;

    space_time_field& field_for(purpose use, int first, int end, int symbol_bits);

    //! Places the FFT window, and starts the grid and the forward tracker.
    void start_tracking(const sample_buffer& buffer);
    frame_status read_header(const sample_buffer& buffer);
    //! Makes the blocks from `first` to `end` - 1 the grid's open symbols, after `kept` others.
    void open_blocks(int first, int end, std::size_t kept, int symbol_bits);
    //! The same for as much of the payload as memory allows.
    void open_payload();
    int next_block() const { return d_symbol / d_layout.code().slots(); }
    //! The grid's symbol that a block begins with.
    std::size_t row_of(int block) const;
    int next_group() const;
    void take_group(const sample_buffer& buffer, int count);
    //! Takes the next block into the grid. False if it would mislead the tracker.
    bool take_block(const sample_buffer& buffer);
    //! Decodes as much of the payload as has come.
    void decode(const channel_listener& listener);
    //! Measures the noise and the error vector on the last blocks.
    void measure_payload();
    channel_report forward_report() const;

    space_time_tracker d_forward;
    //! Each of the header, the payload and its tail, as frames tend to be alike.
    std::array<std::pair<std::tuple<int, int, int>, std::optional<space_time_field>>, 3> d_fields;
    space_time_field* d_field = nullptr; //!< of the open symbols
    held_channels d_held;                //!< the loop's detector
    format1_code d_code;
    int d_first = 0;    //!< the first block that is open
    int d_open_end = 0; //!< and their end
    int d_end = 0;      //!< of the frame
    planar d_block;
};

} // namespace gr::mimo::ofdm
