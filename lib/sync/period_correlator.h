// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/preamble.h"

namespace gr::mimo::sync {

//! How much the samples repeat as a preamble does, in windows that end a quarter period apart.
//!
//! Windows are summed afresh from hops. A running sum would remember a loud burst's rounding.
class period_correlator
{
public:
    static constexpr std::size_t hops_per_period = 4;
    static constexpr std::size_t most_hops = 128;
    //! Hops of the past that are kept: the rest of a window, and some padding.
    static constexpr std::size_t history = 24;

    //! Sums over one hop of an antenna's samples x: of x, of x conj(x a period before), and of
    //! |x|^2.
    enum term : std::uint8_t { value_real, value_imag, product_real, product_imag, power, terms };
    using hop_sums = std::array<std::array<float, history + most_hops>, terms>;

    //! For each window: the sum of the antennas' correlation coefficients, the largest of them, and
    //! how many are live.
    struct windows {
        std::array<double, most_hops> real;
        std::array<double, most_hops> imag;
        std::array<double, most_hops> best_real;
        std::array<double, most_hops> best_imag;
        std::array<double, most_hops> live;
    };

    period_correlator(int period, const preamble::sign_list& signs, int rx);

    void reset() { std::fill(d_antennas.begin(), d_antennas.end(), hop_sums{}); }

    int hop() const { return d_period / static_cast<int>(hops_per_period); }
    //! Takes the `count` hops from sample `first`, which follow those of the last call.
    void
    correlate(const sample_buffer& buffer, std::int64_t first, std::size_t count, windows& result);

private:
    int d_period;
    preamble::sign_list d_signs;
    std::vector<hop_sums> d_antennas;
};

} // namespace gr::mimo::sync
