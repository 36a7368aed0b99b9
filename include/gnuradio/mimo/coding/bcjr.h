// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/coding/convolutional_code.h>

#include <memory>

namespace gr::mimo {

//! Soft-in, soft-out decoder of the terminated 16-state code with generators 33 and 23 (octal).
//!
//! The trellis is cut into 16 stretches that run side by side in vector lanes. Each starts 64 or
//! more steps early and ends as many late, by when the recursions have forgotten where they began.
class MIMO_API bcjr_decoder
{
public:
    static constexpr unsigned first_generator = 033;
    static constexpr unsigned second_generator = 023;
    static constexpr int memory = 4;

    //! `exact` sums probabilities (log-MAP). Otherwise the largest stands for the sum (max-log).
    explicit bcjr_decoder(bool exact = false);
    ~bcjr_decoder();

    //! All values are log P(1)/P(0). `llrs` are those of the coded bits, and NaN counts as zero.
    //! `extrinsic` gets what the code adds to each, and `bits` the posteriors of the inputs.
    void decode(span<const float> llrs, span<float> extrinsic, span<float> bits);

private:
    bool d_exact;
    std::unique_ptr<struct bcjr_workspace> d_workspace;
};

} // namespace gr::mimo
