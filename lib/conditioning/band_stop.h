// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"

#include <array>
#include <optional>

namespace gr::mimo::conditioning {

//! Removes a neighbour that lies outside the link's band, where it would blind the burst search and
//! leak into the subcarriers. Frequencies count from 0 to 1, so that the outside is one stretch.
class band_stop
{
public:
    //! The filter looks this many samples ahead and back. Its edges are 0.03 wide, for 60 dB.
    static constexpr int reach = 64;

    explicit band_stop(double band_edge);

    //! What it removes, if anything.
    const std::optional<std::pair<double, double>>& band() const { return d_band; }
    //! The mean power per bin in that band, when it was last seen.
    double density() const { return d_density; }

    //! Judges the `powers` of the FFT bins of unfiltered samples. A `wary` filter needs more proof.
    //! Returns true if it now removes more than before.
    bool review(span<const float> powers, bool wary);
    //! Appends to `filtered` all that `samples` allow.
    void apply(const sample_buffer& samples, sample_buffer& filtered) const;

private:
    void design(double low, double high);

    double d_edge;
    std::optional<std::pair<double, double>> d_band;
    double d_density = 0;
    int d_absences = 0;
    std::array<std::array<float, 2 * reach + 1>, 2> d_taps{}; //!< real and imaginary
};

} // namespace gr::mimo::conditioning
