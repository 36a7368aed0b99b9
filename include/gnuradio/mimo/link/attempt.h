// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/api.h>

#include <cstdint>

namespace gr::mimo {

//! What a receiver tries on a frame, from the cheapest to the dearest. docs/links.md describes
//! them.
enum class attempt : std::uint8_t {
    first_pass,
    iterated,
    searched,
    steadied,
    turned,
    fewer_antennas,
    unexcised,
};

MIMO_API const char* attempt_name(attempt kind);

} // namespace gr::mimo
