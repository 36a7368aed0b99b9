// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"

#include <gnuradio/mimo/channel/fading.h>

namespace gr::mimo::channel {

//! y_r[n] = sum over paths p and antennas t of gain[p, r, t](n) x_t[n - delay_p].
//!
//! A fractional delay is a band-limited interpolation, which looks ahead rather than adding delay.
class multipath
{
public:
    explicit multipath(const std::vector<double>& delays);

    //! How far back and ahead of sample n the input is read.
    std::int64_t memory() const { return d_memory; }
    std::int64_t lookahead() const { return d_lookahead; }

    //! Appends `count` samples, all within `gains`, to `output`.
    void apply(const sample_buffer& input,
               const fading::segment& gains,
               std::int64_t count,
               sample_buffer& output);

private:
    //! The delayed signal is sum_i weights[i] x[n + offset + i].
    struct path {
        std::int64_t offset;
        std::vector<float> weights;
    };

    span<const gr_complex> delayed(const path& route, span<const gr_complex> samples);

    std::vector<path> d_paths;
    std::int64_t d_memory = 0;
    std::int64_t d_lookahead = 0;
    std::vector<gr_complex> d_delayed;
};

} // namespace gr::mimo::channel
