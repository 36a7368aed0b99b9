// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/single_carrier/pulse.h"

namespace gr::mimo::carrier {

//! The preamble as the symbols that the matched filter makes of it, for a first channel estimate.
class training
{
public:
    explicit training(const pulse& link_pulse);

    //! The number of the first symbol, which is negative.
    std::int64_t first() const { return d_first; }
    int length() const { return d_length; }

    //! Fits `channel` [tx] to one antenna's `received` symbols by least squares.
    //! Returns the energy that is left.
    double fit(span<const gr_complex> received, span<gr_complex> channel) const;

    //! What each antenna sent from first() up to symbol zero, [tx, time].
    std::vector<gr_complex> symbols() const;

private:
    std::int64_t d_first;
    int d_length;
    std::vector<std::vector<gr_complex>> d_symbols; // [tx][time]
    std::vector<std::vector<gr_complex>> d_inverse; //!< their pseudo-inverse
};

} // namespace gr::mimo::carrier
