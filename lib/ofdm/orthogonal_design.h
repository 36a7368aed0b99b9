// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <array>
#include <cstddef>

namespace gr::mimo::ofdm {

//! The unscaled arithmetic of space_time_code, unrolled for `Tx` antennas and as many slots.
template <std::size_t Tx>
struct orthogonal_design {
    static constexpr std::size_t tx = Tx;
    static constexpr std::size_t symbols = std::min<std::size_t>(Tx, 3);
    using symbol_array = std::array<gr_complex, symbols>;

    //! Calls visit(slot, antenna, symbol, signed_and_conjugated) for each entry that is not zero.
    template <typename Visit>
    [[gnu::always_inline]] static void for_entries(const Visit& visit)
    {
        // Signed symbol numbers from 1, [slot, antenna]. The smaller codes are top left corners.
        constexpr int pattern[4][4] = {{1, 2, 3, 0}, {-2, 1, 0, 3}, {-3, 0, 1, -2}, {0, -3, 2, 1}};
#pragma GCC unroll 16
        for (std::size_t at = 0; at < Tx * Tx; ++at) {
            const std::size_t slot = at / Tx;
            const std::size_t antenna = at % Tx;
            if (const int number = pattern[slot][antenna]) {
                visit(slot, antenna, std::abs(number) - 1, [=](gr_complex value) {
                    value = slot != 0 && antenna != 3 ? std::conj(value) : value;
                    return number < 0 ? -value : value;
                });
            }
        }
    }

    //! [slot, tx].
    static std::array<gr_complex, Tx * Tx> encode(const symbol_array& sent)
    {
        std::array<gr_complex, Tx * Tx> codeword{};
        for_entries([&](auto slot, auto antenna, int symbol, auto apply) {
            codeword[slot * Tx + antenna] = apply(sent[symbol]);
        });
        return codeword;
    }

    //! The matched filter of `received` [slot, rx] through `channel` [rx, tx].
    [[gnu::always_inline]] static symbol_array
    combine(const gr_complex* received, const gr_complex* channel, std::size_t rx)
    {
        symbol_array matched{};
        for (std::size_t r = 0; r < rx; ++r) {
            for_entries([&](auto slot, auto antenna, int symbol, auto apply) {
                matched[symbol] +=
                    apply(std::conj(channel[r * Tx + antenna]) * received[slot * rx + r]);
            });
        }
        return matched;
    }

    //! Row `r` of Y X^H.
    [[gnu::always_inline]] static std::array<gr_complex, Tx>
    correlate(const gr_complex* received, const symbol_array& sent, std::size_t rx, std::size_t r)
    {
        std::array<gr_complex, Tx> row{};
        for_entries([&](auto slot, auto antenna, int symbol, auto apply) {
            row[antenna] += received[slot * rx + r] * std::conj(apply(sent[symbol]));
        });
        return row;
    }
};

//! Calls `use` with the design for 1, 2 or 4 antennas.
template <typename Use>
void with_design(int tx, const Use& use)
{
    if (tx == 1) {
        use(orthogonal_design<1>{});
    } else if (tx == 2) {
        use(orthogonal_design<2>{});
    } else {
        use(orthogonal_design<4>{});
    }
}

} // namespace gr::mimo::ofdm
