// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/checksum.h"

#include <gnuradio/digital/crc.h>

#include <boost/endian/conversion.hpp>

#include <array>

namespace gr::mimo {
namespace {

//! GNU Radio's CRC, eight bytes at a time. Byte by byte, each look into the table waits for the
//! last.
//!
//! The register holds the remainder with the byte that leaves it next as its lowest.
class sliced_crc
{
public:
    sliced_crc(unsigned bits, std::uint32_t polynomial, bool reflected)
    {
        digital::crc plain(bits, polynomial, 0, 0, reflected, reflected);
        for (unsigned byte = 0; byte < 256; ++byte) {
            const std::array<std::uint8_t, slices> data{static_cast<std::uint8_t>(byte)};
            for (std::size_t zeros = 0; zeros < slices; ++zeros) {
                const auto sum = static_cast<std::uint32_t>(plain.compute(data.data(), zeros + 1));
                d_tables[zeros][byte] =
                    reflected ? sum : boost::endian::endian_reverse(sum) >> (32 - bits);
            }
        }
    }

    std::uint32_t update(std::uint32_t remainder, span<const std::uint8_t> data) const
    {
        std::size_t done = 0;
        for (; done + slices <= data.size(); done += slices) {
            const std::uint64_t word = boost::endian::load_little_u64(&data[done]) ^ remainder;
            remainder = 0;
            for (std::size_t byte = 0; byte < slices; ++byte) {
                remainder ^= d_tables[slices - 1 - byte][word >> (8 * byte) & 0xFFU];
            }
        }
        for (const std::uint8_t byte : data.subspan(done)) {
            remainder = remainder >> 8U ^ d_tables[0][(remainder ^ byte) & 0xFFU];
        }
        return remainder;
    }

private:
    static constexpr std::size_t slices = 8;

    //! [zeros][byte]: the remainder of a byte that so many zero bytes follow.
    std::array<std::array<std::uint32_t, 256>, slices> d_tables{};
};

} // namespace

std::uint32_t crc16(span<const std::uint8_t> data)
{
    static const sliced_crc crc(16, 0x1021, false);
    return boost::endian::endian_reverse(static_cast<std::uint16_t>(crc.update(0xFFFF, data)));
}

std::uint32_t crc32(span<const std::uint8_t> data)
{
    static const sliced_crc crc(32, 0x04C11DB7, true);
    return ~crc.update(0xFFFFFFFF, data);
}

} // namespace gr::mimo
