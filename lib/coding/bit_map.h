// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

#include <cstdint>
#include <cstring>

namespace gr::mimo {

//! Where each coded bit lies in a detector's rows of LLRs, and whether a scrambler flips it.
class bit_map
{
public:
    //! Empties the map, for rows of this length.
    void begin(std::size_t length)
    {
        d_stride = planar::stride_for(length);
        d_places.clear();
    }
    void add(std::size_t row, std::size_t column, bool flipped = false)
    {
        d_places.push_back(static_cast<std::uint32_t>(row * d_stride + column) |
                           (flipped ? sign_bit : 0));
    }
    std::size_t size() const { return d_places.size(); }

    //! Reads the bits from `first` on, as if the rows began at `column`.
    void
    gather(const planar& rows, std::size_t first, span<float> coded, std::size_t column = 0) const
    {
        const float* values = rows.row(0) + column;
        const std::uint32_t* place = &d_places[first];
#pragma GCC unroll 4
        for (float& llr : coded) {
            llr = flip(values[*place & ~sign_bit], *place);
            ++place;
        }
    }

    //! Writes them.
    void
    scatter(span<const float> coded, std::size_t first, planar& rows, std::size_t column = 0) const
    {
        float* values = rows.row(0) + column;
        const std::uint32_t* place = &d_places[first];
#pragma GCC unroll 4
        for (const float llr : coded) {
            values[*place & ~sign_bit] = flip(llr, *place);
            ++place;
        }
    }

private:
    static constexpr std::uint32_t sign_bit = 1U << 31U;

    static float flip(float value, std::uint32_t place)
    {
        std::uint32_t word = 0;
        std::memcpy(&word, &value, sizeof word);
        word ^= place & sign_bit;
        std::memcpy(&value, &word, sizeof word);
        return value;
    }

    std::size_t d_stride = 0;
    scratch<std::uint32_t> d_places;
};

} // namespace gr::mimo
