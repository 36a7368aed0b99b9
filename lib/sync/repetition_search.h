// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/preamble.h"

#include <optional>

namespace gr::mimo::sync {

//! A place where the samples repeat as a preamble does.
struct repetition {
    std::int64_t start; //!< good to about a quarter of a period
    double strength;    //!< the correlation coefficient: SNR / (1 + SNR) for a preamble
    double rotation;    //!< cycles turned from one period to the next, from -1/2 to 1/2
};

//! The first, cheap stage of burst detection, which sees every sample.
//! Its result depends neither on the gain or DC of any antenna nor on how the input is chunked.
class repetition_search
{
public:
    repetition_search(int period, int rx);

    //! The next peak, if the samples up to the end of `buffer` settle it.
    std::optional<repetition> next(const sample_buffer& buffer);
    //! Samples from a peak's start that the search needs before it reports the peak.
    std::int64_t latency() const;
    //! No peak that is still to come starts before this sample.
    std::int64_t horizon() const { return d_position - latency(); }

private:
    static constexpr int hops_per_period = 4;
    static constexpr int history = 32;

    struct sums {
        std::complex<double> value;
        std::complex<double> product; //!< with the conjugate of the sample one period before
        double power = 0;
    };

    //! Rings that end at each recent hop.
    struct antenna_history {
        std::array<sums, hops_per_period> hops;
        std::array<sums, history> periods;
    };

    void add_hop(const sample_buffer& buffer, int antenna);
    std::optional<std::complex<double>> correlation(int antenna) const;

    int d_period;
    int d_hop;
    std::vector<antenna_history> d_antennas;
    std::int64_t d_position = 0;
    std::size_t d_hops = 0;
    std::optional<repetition> d_best;
    std::optional<repetition> d_last;
};

} // namespace gr::mimo::sync
