// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <gnuradio/mimo/span.h>

#include <cstdint>

namespace gr::mimo {

//! CRC-16/CCITT-FALSE.
std::uint32_t crc16(span<const std::uint8_t> data);
//! The CRC-32 of zlib and Ethernet.
std::uint32_t crc32(span<const std::uint8_t> data);

//! `data`, then its checksum of 2 or 4 bytes, most significant first.
inline scratch<std::uint8_t> with_checksum(span<const std::uint8_t> data, std::size_t check_bytes)
{
    const std::uint32_t sum = check_bytes == 2 ? crc16(data) : crc32(data);
    scratch<std::uint8_t> checked;
    checked.reserve(data.size() + check_bytes);
    checked.assign(data.begin(), data.end());
    for (std::size_t byte = check_bytes; byte-- > 0;) {
        checked.push_back(static_cast<std::uint8_t>(sum >> (8 * byte)));
    }
    return checked;
}

} // namespace gr::mimo
