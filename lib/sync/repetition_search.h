// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/burst_search.h"
#include "sync/period_correlator.h"

namespace gr::mimo::sync {

//! The first stage of the search for five periods with known signs. It depends neither on the gain
//! nor on the DC of any antenna. An antenna whose samples are below 1e-20 counts as dead.
class repetition_search : public burst_search
{
public:
    //! A peak must be the highest for so many `quiet_periods`, which match() may then read too.
    repetition_search(int period, const preamble::sign_list& signs, int quiet_periods, int rx);

    std::optional<repetition> next(const sample_buffer& buffer) final;
    void restart(std::int64_t first) final;
    bool pending() const final;
    std::int64_t latency() const final;
    std::int64_t horizon() const final { return d_position - latency(); }

private:
    //! Takes the window that ends at `d_position` for the best so far, if it is.
    void consider(std::complex<double> coefficient);

    int d_period;
    preamble::sign_list d_signs;
    int d_quiet_periods;
    period_correlator d_correlator;
    period_correlator::windows d_windows{};
    std::size_t d_count = 0; //!< of those windows
    std::size_t d_next = 0;
    std::int64_t d_position = 0;
    std::int64_t d_earliest = std::numeric_limits<std::int64_t>::min(); //!< start that it reports
    std::optional<repetition> d_best; //!< which gets its rotation once it is settled
    std::complex<double> d_best_coefficient;
    std::optional<repetition> d_last;
};

} // namespace gr::mimo::sync
