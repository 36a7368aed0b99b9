// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame_decoder.h"
#include "ofdm/equaliser.h"
#include "ofdm/front_end.h"
#include "ofdm/window_placer.h"

namespace gr::mimo::ofdm {

class decoder : public frame_decoder
{
public:
    explicit decoder(layout frame_layout);

    sync::preamble preamble() const override { return d_layout.preamble(); }
    std::int64_t header_span() const override;
    frame_status open(const sample_buffer& buffer, const sync::burst& found) override;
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
    double estimate_time() const;

    layout d_layout;
    front_end d_front;
    window_placer d_placer;
    equaliser d_equaliser;

    std::int64_t d_start = 0;
    frame_status d_status = frame_status::bad_header;
    frame_header d_header;
    int d_next = 0; //!< codeword
    int d_end = 0;
    int d_placed = 0; //!< the codeword at which the window was last checked
    planar d_values;
    std::vector<float> d_llrs;
};

} // namespace gr::mimo::ofdm
