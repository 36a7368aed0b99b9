// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <gnuradio/mimo/span.h>

#include <boost/endian/conversion.hpp>

#include <cstdint>

namespace gr::mimo {

//! Eight bits as a byte. One product moves each to its place.
inline std::uint8_t pack_highest_first(const std::uint8_t* bits)
{
    return boost::endian::load_little_u64(bits) * 0x8040201008040201U >> 56U;
}

inline std::uint8_t pack_lowest_first(const std::uint8_t* bits)
{
    return boost::endian::load_little_u64(bits) * 0x0102040810204080U >> 56U;
}

//! Most significant bit first. The last byte is filled with zeros.
inline scratch<std::uint8_t> pack_bits(span<const std::uint8_t> bits)
{
    scratch<std::uint8_t> packed((bits.size() + 7) / 8);
    const std::size_t whole = bits.size() / 8;
    for (std::size_t byte = 0; byte < whole; ++byte) {
        packed[byte] = pack_highest_first(&bits[8 * byte]);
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
