// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

#include <array>
#include <cstdint>

//! \file
//! The demodulator's loops along the carriers of a link. A symbol's carriers begin at the column
//! `first` of their rows.

namespace gr::mimo::ofdm {

//! Sums over the carriers of value bin^n, for n from 0 to 2.
using bin_moments = std::array<std::complex<double>, 3>;

//! A link's carriers, which lie side by side on each side of DC, at least 16 of them on each.
class carrier_rows
{
public:
    //! `bins` are signed, and rise.
    explicit carrier_rows(span<const int> bins);

    //! Makes the ramp turn(cycles + bin step).
    void set_ramp(double cycles, double step);
    //! Puts the carriers of `spectrum`, times the ramp and `gain`, in `signal` of `values`.
    //! Returns their energy.
    float pick(span<const gr_complex> spectrum,
               float gain,
               planar& values,
               std::size_t signal,
               std::size_t first) const;
    //! Multiplies every signal of `values` by the ramp.
    void apply_ramp(planar& values, std::size_t first) const;
    //! The same for all symbols that lie side by side in them.
    void apply_ramp_to_all(planar& values) const
    {
        for (std::size_t first = 0; first < values.length(); first += d_ramp.length()) {
            apply_ramp(values, first);
        }
    }
    //! Adds the moments of the first signal of `values`, whose carriers are those from `lowest`.
    void add_moments(const planar& values, std::size_t lowest, bin_moments& sums) const;

private:
    scratch<std::int32_t> d_bins; //!< padded
    std::size_t d_negative;       //!< how many of them lie below DC
    planar d_ramp;
};

} // namespace gr::mimo::ofdm
