// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/crc.h>
#include <gnuradio/mimo/span.h>

#include <cstdint>
#include <vector>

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
inline std::vector<std::uint8_t> with_checksum(span<const std::uint8_t> data,
                                               std::size_t check_bytes)
{
    const std::uint32_t sum = check_bytes == 2 ? crc16(data) : crc32(data);
    std::vector<std::uint8_t> checked(data.begin(), data.end());
    for (std::size_t byte = check_bytes; byte-- > 0;) {
        checked.push_back(static_cast<std::uint8_t>(sum >> (8 * byte)));
    }
    return checked;
}

//! Most significant bit first. The last byte is filled with zeros.
inline std::vector<std::uint8_t> pack_bits(span<const std::uint8_t> bits)
{
    std::vector<std::uint8_t> packed((bits.size() + 7) / 8);
    for (std::size_t bit = 0; bit < bits.size(); ++bit) {
        packed[bit / 8] |= bits[bit] << (7 - bit % 8);
    }
    return packed;
}

inline std::vector<std::uint8_t> unpack_bits(span<const std::uint8_t> packed)
{
    std::vector<std::uint8_t> bits(8 * packed.size());
    for (std::size_t bit = 0; bit < bits.size(); ++bit) {
        bits[bit] = (packed[bit / 8] >> (7 - bit % 8)) & 1U;
    }
    return bits;
}

} // namespace gr::mimo
