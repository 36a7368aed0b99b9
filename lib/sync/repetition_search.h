// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/period_correlator.h"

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
//! An antenna whose samples are below 1e-20 counts as dead.
class repetition_search
{
public:
    repetition_search(int period, int rx);

    //! The next peak, if the samples up to the end of `buffer` settle it.
    std::optional<repetition> next(const sample_buffer& buffer);
    //! Forgets all, and goes on from the sample `first`, or from up to a hop later.
    void restart(std::int64_t first);
    //! A peak that stands out of the noise is waiting for the samples that settle it.
    bool pending() const { return d_best && d_best->strength > 0.45; }

    //! Samples from a peak's start that the search needs before it reports the peak.
    std::int64_t latency() const;
    //! No peak that is still to come starts before this sample.
    std::int64_t horizon() const { return d_position - latency(); }

private:
    //! Takes the window that ends at `d_position` for the best so far, if it is.
    void consider(std::complex<double> sum, double live);

    int d_period;
    period_correlator d_correlator;
    period_correlator::windows d_windows{};
    std::size_t d_count = 0; //!< of those windows
    std::size_t d_next = 0;
    std::int64_t d_position = 0;
    std::int64_t d_earliest = std::numeric_limits<std::int64_t>::min(); //!< start that it reports
    std::optional<repetition> d_best;
    std::optional<repetition> d_last;
};

} // namespace gr::mimo::sync
