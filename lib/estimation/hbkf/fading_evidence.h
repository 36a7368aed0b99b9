// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/span.h>

namespace gr::mimo::hbkf {

//! Two looks, as fading_evidence() takes them.
struct look_pair {
    double correlation; //!< at the lowest Doppler shift
    double power;       //!< their covariance if the channel stands still, over the noise
    double scatter;     //!< the sum of their products, likewise
};

//! The log-likelihood of so many `series` of `count` looks, at each octave of the Doppler shift.
//! `pairs` are the lower triangle of the looks' matrix, row by row. The correlation is Gaussian,
//! so each octave raises it to the fourth power.
void fading_evidence(span<const look_pair> pairs,
                     std::size_t count,
                     double series,
                     span<double> evidence);

} // namespace gr::mimo::hbkf
