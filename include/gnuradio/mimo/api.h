// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_mimo_EXPORTS
#define MIMO_API __GR_ATTR_EXPORT
#else
#define MIMO_API __GR_ATTR_IMPORT
#endif

namespace gr::mimo {

//! Most antennas at either end of any link or channel.
constexpr int max_antennas = 8;

} // namespace gr::mimo
