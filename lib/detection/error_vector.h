// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

#include <gnuradio/mimo/coding/constellation.h>

//! \file
//! The error vector magnitude of equalised symbols, in dB relative to the constellation's power.

namespace gr::mimo {

//! Of `symbols` [stream, time], against the last of those that were `sent` [stream].
double error_vector_db(span<const gr_complex> symbols, int streams, const planar& sent);

//! Against the nearest points, which understates an error that is as large as their distance.
double error_vector_db(span<const gr_complex> symbols, const constellation& points);

} // namespace gr::mimo
