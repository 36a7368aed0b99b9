// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <gnuradio/digital/crc.h>
#include <gnuradio/mimo/span.h>

#include <cstdint>

namespace gr::mimo {

//! CRC-16/CCITT-FALSE.
inline std::uint32_t crc16(span<const std::uint8_t> data)
{
    static digital::crc crc(16, 0x1021, 0xFFFF, 0, false, false);
    return static_cast<std::uint32_t>(crc.compute(data.data(), data.size()));
}

//! The CRC-32 of zlib and Ethernet.
inline std::uint32_t crc32(span<const std::uint8_t> data)
{
    static digital::crc crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true, true);
    return static_cast<std::uint32_t>(crc.compute(data.data(), data.size()));
}

//! `data`, then its checksum of 2 or 4 bytes, most significant first.
inline scratch<std::uint8_t> with_checksum(span<const std::uint8_t> data, std::size_t check_bytes)
{
    const std::uint32_t sum = check_bytes == 2 ? crc16(data) : crc32(data);
    scratch<std::uint8_t> checked(data.size() + check_bytes);
    auto next = std::copy(data.begin(), data.end(), checked.begin());
    for (std::size_t byte = check_bytes; byte-- > 0;) {
        *next++ = static_cast<std::uint8_t>(sum >> (8 * byte));
    }
    return checked;
}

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
