// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bit_map.h"

#include <cassert>
#include <cstring>

namespace gr::mimo {
namespace {

constexpr std::uint32_t quad = 4;
using four_words = std::uint32_t __attribute__((vector_size(4 * quad)));
using square = std::array<four_words, quad>;

template <typename Words>
Words words_at(const float* values)
{
    Words words;
    std::memcpy(&words, values, sizeof words);
    return words;
}

template <typename Words>
void put_words(Words words, float* values)
{
    std::memcpy(values, &words, sizeof words);
}

square transpose(const square& rows)
{
    const auto low = [](four_words a, four_words b) { return four_words{a[0], b[0], a[1], b[1]}; };
    const auto high = [](four_words a, four_words b) { return four_words{a[2], b[2], a[3], b[3]}; };
    const square half{low(rows[0], rows[2]),
                      low(rows[1], rows[3]),
                      high(rows[0], rows[2]),
                      high(rows[1], rows[3])};
    return {low(half[0], half[1]),
            high(half[0], half[1]),
            low(half[2], half[3]),
            high(half[2], half[3])};
}

//! The sign bits for each set of a quad's flips.
const std::array<four_words, 16>& flip_masks()
{
    static const auto masks = [] {
        std::array<four_words, 16> all{};
        for (std::uint32_t flips = 0; flips < all.size(); ++flips) {
            all[flips] = four_words{flips, flips >> 1U, flips >> 2U, flips >> 3U} << 31U;
        }
        return all;
    }();
    return masks;
}

} // namespace

void bit_map::begin(std::size_t length)
{
    d_stride = planar::stride_for(length);
    d_places.clear();
    d_flips = false;
    d_tiles.clear();
    d_rest.clear();
}

std::uint32_t bit_map::common_step() const
{
    if (size() == 0 || size() % quad != 0) {
        return 0;
    }
    const auto step_to = [&](std::size_t bit) {
        return (d_places[bit] & ~sign_bit) - (d_places[bit - 1] & ~sign_bit);
    };
    for (std::size_t bit = 1; bit < size(); ++bit) {
        if (bit % quad != 0 && step_to(bit) != step_to(1)) {
            return 0;
        }
    }
    return step_to(1) < sign_bit ? step_to(1) : 0;
}

void bit_map::finish()
{
    // The tiles of a long frame would take megabytes on each thread, and gain it little.
    constexpr std::size_t most_tiled = 1 << 16;
    d_step = size() <= most_tiled ? common_step() : 0;
    if (d_step == 0) {
        return;
    }
    constexpr std::uint32_t none = ~0U;
    scratch<std::uint32_t> quads; // that begin at each place, as a tile has them
    for (std::uint32_t first = 0; first < size(); first += quad) {
        const std::size_t place = d_places[first] & ~sign_bit;
        quads.resize(std::max(quads.size(), place + quad), none);
        quads[place] = first / quad * 16;
        for (std::uint32_t i = 0; i < quad; ++i) {
            quads[place] |= d_places[first + i] >> 31U << i;
        }
    }
    for (std::uint32_t place = 0; place + quad <= quads.size(); ++place) {
        const std::uint32_t* const own = &quads[place];
        if (std::count(own, own + quad, none) == 0) {
            d_tiles.push_back({place, {own[0], own[1], own[2], own[3]}});
            place += quad - 1;
            continue;
        }
        for (std::uint32_t i = 0; i < quad && *own != none; ++i) {
            d_rest.push_back(*own / 16 * quad + i);
        }
    }
}

template <typename Move>
void bit_map::walk_rest(const Move& move) const
{
    const std::uint32_t* const places = d_places.data();
    const std::size_t count = size();
    if (!d_tiles.empty()) {
        for (const std::uint32_t bit : d_rest) {
            move(bit, places[bit] & ~sign_bit, places[bit] & sign_bit);
        }
    } else if (d_flips) {
#pragma GCC unroll 4
        for (std::size_t bit = 0; bit < count; ++bit) {
            move(bit, places[bit] & ~sign_bit, places[bit] & sign_bit);
        }
    } else {
#pragma GCC unroll 4
        for (std::size_t bit = 0; bit < count; ++bit) {
            move(bit, places[bit], 0);
        }
    }
}

void bit_map::gather(const planar& rows, span<float> coded, std::size_t column) const
{
    assert(coded.size() == size());
    const float* const from = rows.row(0) + column;
    float* const to = coded.data();
    const std::size_t step = d_step;
    const auto& masks = flip_masks();
    for (const tile& own : d_tiles) {
        const float* const first = from + own.place;
        const square quads = transpose({words_at<four_words>(first),
                                        words_at<four_words>(first + step),
                                        words_at<four_words>(first + 2 * step),
                                        words_at<four_words>(first + 3 * step)});
        for (std::size_t i = 0; i < quad; ++i) {
            const std::size_t entry = own.quads[i];
            put_words(quads[i] ^ masks[entry % 16], to + entry / 16 * quad);
        }
    }
    walk_rest([=](std::size_t bit, std::size_t place, std::uint32_t sign) {
        put_words(words_at<std::uint32_t>(from + place) ^ sign, to + bit);
    });
}

void bit_map::scatter(span<const float> coded, planar& rows, std::size_t column) const
{
    assert(coded.size() == size());
    const float* const from = coded.data();
    float* const to = rows.row(0) + column;
    const std::size_t step = d_step;
    const auto& masks = flip_masks();
    const auto quad_of = [&](std::size_t entry) {
        return words_at<four_words>(from + entry / 16 * quad) ^ masks[entry % 16];
    };
    for (const tile& own : d_tiles) {
        float* const first = to + own.place;
        const square parts = transpose({quad_of(own.quads[0]),
                                        quad_of(own.quads[1]),
                                        quad_of(own.quads[2]),
                                        quad_of(own.quads[3])});
        for (std::size_t i = 0; i < quad; ++i) {
            put_words(parts[i], first + i * step);
        }
    }
    walk_rest([=](std::size_t bit, std::size_t place, std::uint32_t sign) {
        put_words(words_at<std::uint32_t>(from + bit) ^ sign, to + place);
    });
}

} // namespace gr::mimo
