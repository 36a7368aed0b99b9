// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/cell_search.h"

#include <gnuradio/mimo/link/estimator.h>

namespace gr::mimo {

//! Has a user's `function` fill `llrs` [stream, bit]. Each cell is scaled so that all have the same
//! noise. It throws if the function's result is unusable.
void call_detector(const payload_detector& function,
                   const cell_input& cells,
                   const constellation& points,
                   planar& llrs);

//! The same for symbols that a filter has kept apart, with the arguments of demap_rows(). Each is
//! one stream on one antenna.
void call_detector(const payload_detector& function,
                   const constellation& points,
                   const planar& matched,
                   const planar& gains,
                   const planar* priors,
                   planar& llrs);

} // namespace gr::mimo
