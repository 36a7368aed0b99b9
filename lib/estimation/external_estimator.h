// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/loop.h"

#include <gnuradio/mimo/link/estimator.h>

namespace gr::mimo {

//! A user's function as the loop's estimator. It throws if the function's result is unusable.
class external_estimator : public estimator
{
public:
    explicit external_estimator(const decoding_options& options) : d_options(options) {}

    void estimate(beliefs& state) override;
    //! A longer past would be staler on average, and a shorter one noisier.
    std::size_t memory() const override { return 16; }

private:
    const decoding_options& d_options;
};

//! Calls the function of `options` on `values`. Returns the channel [cell, rx, tx], or
//! [carrier, rx, tx] if that holds for all symbols.
std::vector<gr_complex>
call_estimator(const decoding_options& options, const grid& values, int iteration);

} // namespace gr::mimo
