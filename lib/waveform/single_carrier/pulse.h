// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/preamble.h"

#include <gnuradio/mimo/carrier/carrier_config.h>

namespace gr::mimo::carrier {

//! The root-raised-cosine pulse of a link, and where its frames put the preamble and the symbols.
class pulse
{
public:
    static constexpr int branch_length = 17;

    explicit pulse(const carrier_config& config);

    const carrier_config& config() const { return d_config; }
    const sync::preamble& preamble() const { return d_preamble; }
    //! The pulse is cut off this many samples from its centre.
    int reach() const { return branch_length / 2 * d_config.samples_per_symbol; }
    //! The centre of symbol zero, in samples from the start of the frame.
    int first_symbol() const { return d_preamble.length() + 4 * d_config.samples_per_symbol; }

    //! The pulse centred `fraction` (0 to 1) past a sample, from reach() samples before that one.
    //! Its energy is samples_per_symbol, which gives a signal of unit power.
    span<const float> taps(double fraction) const;
    //! Every samples_per_symbol-th of those taps, from tap `phase` on.
    span<const float> branch(double fraction, int phase) const;
    //! The slope of the matched filter's output one symbol from its peak, per sample.
    double slope() const;

private:
    static constexpr int phases = 128;

    carrier_config d_config;
    sync::preamble d_preamble;
    std::vector<float> d_taps;     // [fraction, tap]
    std::vector<float> d_branches; // [fraction, phase, tap]
};

} // namespace gr::mimo::carrier
