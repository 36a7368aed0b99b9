// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/span.h>

namespace gr::mimo {

//! The value that would have the index `rank`, if they were sorted. None may be NaN.
float ranked(span<const float> values, std::size_t rank);

} // namespace gr::mimo
