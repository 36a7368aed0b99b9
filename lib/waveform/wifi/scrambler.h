// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/span.h>

#include <cstdint>

namespace gr::mimo::wifi {

//! Its states are 1 to this, which is also its period.
constexpr int scrambler_states = 127;

//! The scrambler's bits from a `state`, added to `bits`.
void scramble(unsigned state, span<std::uint8_t> bits);
//! The state that gives these first seven bits.
unsigned scrambler_state(span<const std::uint8_t> bits);

} // namespace gr::mimo::wifi
