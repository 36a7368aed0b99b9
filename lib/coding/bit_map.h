// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

#include <array>
#include <cstdint>

namespace gr::mimo {

//! Where each coded bit lies in a detector's rows of LLRs, and whether a scrambler flips it.
class bit_map
{
public:
    //! Empties the map, for rows of this length.
    void begin(std::size_t length);
    void add(std::size_t row, std::size_t column, bool flipped = false)
    {
        d_places.push_back(static_cast<std::uint32_t>(row * d_stride + column) |
                           (flipped ? sign_bit : 0));
        d_flips = d_flips || flipped;
    }
    //! Once all bits are added, this may find a faster way to move them.
    void finish();
    std::size_t size() const { return d_places.size(); }

    //! Reads all bits, as if the rows began at `column`.
    void gather(const planar& rows, span<float> coded, std::size_t column = 0) const;
    //! Writes them.
    void scatter(span<const float> coded, planar& rows, std::size_t column = 0) const;

private:
    static constexpr std::uint32_t sign_bit = 1U << 31U;

    //! In most frames, each four bits in a row lie equally far apart, as the axes of two streams
    //! do. A tile is four such quads in neighbouring columns, which move as one transposed square.
    struct tile {
        std::uint32_t place;                //!< of the first quad's first bit
        std::array<std::uint32_t, 4> quads; //!< 16 times each one's number, plus its bits' flips
    };

    //! How far apart the bits of every quad lie, or zero if that varies.
    std::uint32_t common_step() const;
    //! Calls move(bit, place, sign) for each bit that no tile has.
    template <typename Move>
    void walk_rest(const Move& move) const;

    std::size_t d_stride = 0;
    scratch<std::uint32_t> d_places;
    bool d_flips = false;
    std::uint32_t d_step = 0;
    scratch<tile> d_tiles;
    scratch<std::uint32_t> d_rest; //!< the bits beside the tiles, if there are any tiles
};

} // namespace gr::mimo
