// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/scrambler.h"

#include <algorithm>
#include <array>

namespace gr::mimo::wifi {

void scramble(unsigned state, span<std::uint8_t> bits)
{
    std::array<std::uint8_t, scrambler_states + 1>
        period{}; // whole vectors, which are one bit too long
    for (std::uint8_t& bit : period) {
        bit = ((state >> 6U) ^ (state >> 3U)) & 1U;
        state = 2 * state | bit;
    }
    period.back() = 0;
    for (std::size_t first = 0; first < bits.size(); first += period.size() - 1) {
        std::uint8_t* const own = &bits[first];
        const std::size_t count = std::min(period.size(), bits.size() - first);
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) {
            own[i] ^= period[i];
        }
    }
}

unsigned scrambler_state(span<const std::uint8_t> bits)
{
    // Seven steps leave those bits in the register, so it goes seven steps back.
    unsigned state = 0;
    for (std::size_t i = 0; i < 7; ++i) {
        state = 2 * state | bits[i];
    }
    for (int step = 0; step < 7; ++step) {
        state = state >> 1U | ((state ^ (state >> 4U)) & 1U) << 6U;
    }
    return state;
}

} // namespace gr::mimo::wifi
