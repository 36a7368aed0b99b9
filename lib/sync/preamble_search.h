// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/preamble_fit.h"
#include "sync/preamble_matcher.h"
#include "sync/preamble_signs.h"

namespace gr::mimo::sync {

//! The burst search of the links that open with a sync::preamble.
class preamble_search : public repetition_search
{
public:
    preamble_search(const preamble& pattern, int rx)
        : repetition_search(pattern.period, preamble::signs, side_lobe_periods, rx),
          d_pattern(pattern),
          d_matcher(pattern, rx)
    {
    }

    burst_shape shape() const override
    {
        return {d_pattern.length(),
                d_pattern.period,
                d_pattern.delay_spread,
                d_pattern.band_edge,
                d_pattern.spectral_lines};
    }
    std::optional<burst> match(const sample_buffer& buffer, const repetition& peak) override
    {
        return d_matcher.match(buffer, peak);
    }
    bool may_be_certain(const repetition& peak) const override
    {
        return d_matcher.may_be_certain(peak.strength);
    }
    void fit(const sample_buffer& buffer, burst& found) const override
    {
        fit_preamble(d_pattern, buffer, found);
    }
    void steady(sample_buffer& samples, burst& found) const override
    {
        steady_preamble(d_pattern, samples, found);
    }
    preamble_signs read_signs(const sample_buffer& buffer, const burst& found) const override
    {
        return sync::read_signs(d_pattern, buffer, found);
    }

private:
    static constexpr int side_lobe_periods = 3; //!< by which they precede the peak

    preamble d_pattern;
    preamble_matcher d_matcher;
};

} // namespace gr::mimo::sync
