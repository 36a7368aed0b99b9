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
        d_regular = true;
    }
    void add(std::size_t row, std::size_t column, bool flipped = false)
    {
        const auto place = static_cast<std::uint32_t>(row * d_stride + column);
        if (const std::size_t index = size() % quad; index > 0) {
            const std::uint32_t step = place - (d_places.back() & ~sign_bit);
            d_step = size() == 1 ? step : d_step;
            d_regular = d_regular && step == d_step && step < sign_bit;
        }
        d_places.push_back(place | (flipped ? sign_bit : 0));
    }
    std::size_t size() const { return d_places.size(); }

    //! Reads the bits from `first` on, as if the rows began at `column`.
    void
    gather(const planar& rows, std::size_t first, span<float> coded, std::size_t column = 0) const
    {
        const float* values = rows.row(0) + column;
        const std::uint32_t* places = &d_places[first];
        const std::size_t step = d_step;
        const std::size_t count = coded.size();
        std::size_t n = 0;
        for (const std::size_t end = whole_quads(first, count); n < end; n += quad) {
            const float* own = values + (places[n] & ~sign_bit);
            flip_quad(
                floats{own[0], own[step], own[2 * step], own[3 * step]}, places + n, &coded[n]);
        }
#pragma GCC unroll 4
        for (; n < count; ++n) {
            coded[n] = flip(values[places[n] & ~sign_bit], places[n]);
        }
    }

    //! Writes them.
    void
    scatter(span<const float> coded, std::size_t first, planar& rows, std::size_t column = 0) const
    {
        float* values = rows.row(0) + column;
        const std::uint32_t* places = &d_places[first];
        const std::size_t step = d_step;
        const std::size_t count = coded.size();
        std::size_t n = 0;
        for (const std::size_t end = whole_quads(first, count); n < end; n += quad) {
            floats llrs;
            std::memcpy(&llrs, &coded[n], sizeof llrs);
            flip_quad(llrs, places + n, &llrs);
            float* own = values + (places[n] & ~sign_bit);
            for (std::size_t i = 0; i < quad; ++i) {
                own[i * step] = llrs[i];
            }
        }
#pragma GCC unroll 4
        for (; n < count; ++n) {
            values[places[n] & ~sign_bit] = flip(coded[n], places[n]);
        }
    }

private:
    static constexpr std::uint32_t sign_bit = 1U << 31U;
    //! In most frames, each four bits lie equally far apart, as the axes of two streams do.
    static constexpr std::size_t quad = 4;
    using floats = float __attribute__((vector_size(4 * quad)));
    using words = std::uint32_t __attribute__((vector_size(4 * quad)));

    //! How many of `count` bits from `first` can move four at a time.
    std::size_t whole_quads(std::size_t first, std::size_t count) const
    {
        return d_regular && first % quad == 0 ? count / quad * quad : 0;
    }

    static float flip(float value, std::uint32_t place)
    {
        std::uint32_t word = 0;
        std::memcpy(&word, &value, sizeof word);
        word ^= place & sign_bit;
        std::memcpy(&value, &word, sizeof word);
        return value;
    }

    static void flip_quad(floats values, const std::uint32_t* places, void* flipped)
    {
        words own;
        words signs;
        std::memcpy(&own, &values, sizeof own);
        std::memcpy(&signs, places, sizeof signs);
        own ^= signs & sign_bit;
        std::memcpy(flipped, &own, sizeof own);
    }

    std::size_t d_stride = 0;
    scratch<std::uint32_t> d_places;
    bool d_regular = true; //!< all quads have the same step
    std::uint32_t d_step = 0;
};

} // namespace gr::mimo
