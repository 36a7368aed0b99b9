// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <gnuradio/mimo/span.h>

#include <cstdint>

namespace gr::mimo {

//! Most significant bit first. The last byte is filled with zeros.
inline scratch<std::uint8_t> pack_bits(span<const std::uint8_t> bits)
{
    scratch<std::uint8_t> packed((bits.size() + 7) / 8);
    const std::size_t whole = bits.size() / 8;
    for (std::size_t byte = 0; byte < whole; ++byte) {
        unsigned value = 0;
        for (std::size_t bit = 0; bit < 8; ++bit) {
            value = 2 * value + bits[8 * byte + bit];
        }
        packed[byte] = value;
    }
    for (std::size_t bit = 8 * whole; bit < bits.size(); ++bit) {
        packed[whole] |= bits[bit] << (7 - bit % 8);
    }
    return packed;
}

inline scratch<std::uint8_t> unpack_bits(span<const std::uint8_t> packed)
{
    scratch<std::uint8_t> bits(8 * packed.size());
    std::uint8_t* next = bits.data();
    for (const unsigned value : packed) {
        for (unsigned bit = 8; bit-- > 0;) {
            *next++ = (value >> bit) & 1U;
        }
    }
    return bits;
}

} // namespace gr::mimo
