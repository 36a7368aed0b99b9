// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/format1_grid.h"
#include "waveform/ofdm/format1_probe.h"
#include "waveform/ofdm/format_decoder.h"
#include "waveform/ofdm/space_time_tracker.h"
#include "waveform/ofdm/window_placer.h"

namespace gr::mimo::ofdm {

//! Decodes format 1. Its own estimator is fused with the detector, and takes the blocks as they
//! come. For another estimator that pass only synchronises, and the blocks are kept in a grid.
class format1_decoder : public format_decoder
{
public:
    explicit format1_decoder(const layout& frame_layout);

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
    void train(const sample_buffer& buffer);
    int next_group(int end, const constellation& points) const;
    void take_group(const sample_buffer& buffer, int count, const constellation& points);
    void keep_window_in_place();
    //! Decodes as much of the payload as has come.
    void decode(const channel_listener& listener);
    //! The middle of a block, which may be fractional.
    grid::symbol_info info(double block) const;
    channel_report report() const;

    demodulator d_demodulator;
    window_placer d_placer;
    space_time_tracker d_tracker;
    format1_probe d_probe;
    const decoding_options* d_options = nullptr;
    std::optional<format1_grid> d_grid;

    std::int64_t d_start = 0;
    frame d_result;
    frame_header d_header;
    int d_next = 0; //!< block
    int d_end = 0;
    int d_placed = 0; //!< the block at which the window was last checked
    planar d_values;
    std::vector<float> d_llrs;
};

} // namespace gr::mimo::ofdm
