// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/grid.h"

#include <optional>

namespace gr::mimo::carrier {

//! The recent symbols of a frame that are certain, for an estimator to train on.
class known_symbols
{
public:
    //! How many of them it is shown before those that are being decoded.
    static constexpr std::int64_t memory = 256;

    //! Starts a frame whose earliest symbol is `first`.
    void begin(int tx, std::int64_t first)
    {
        d_tx = tx;
        d_first = first;
        d_symbols.clear();
    }

    //! Takes `symbols` [tx, time]. A codeword that began at `open` may be decoded again.
    void add(std::int64_t first, span<const gr_complex> symbols, std::int64_t open)
    {
        const std::size_t count = symbols.size() / d_tx;
        d_symbols.resize(std::max<std::size_t>(d_symbols.size(), (first - d_first + count) * d_tx));
        for (std::size_t i = 0; i < symbols.size(); ++i) {
            d_symbols[(first - d_first + i % count) * d_tx + i / count] = symbols[i];
        }
        const std::int64_t stale =
            std::max<std::int64_t>(std::min(open, first) - memory - d_first, 0);
        d_symbols.erase(d_symbols.begin(), d_symbols.begin() + stale * d_tx);
        d_first += stale;
    }

    //! The first symbol to show before `open`.
    std::int64_t earliest(std::int64_t open) const { return std::max(d_first, open - memory); }

    //! The symbol that an antenna sent, if it is known.
    std::optional<gr_complex> at(std::int64_t symbol, int antenna) const
    {
        const std::size_t index = (symbol - d_first) * d_tx + antenna;
        return symbol >= d_first && index < d_symbols.size() ? d_symbols[index] : std::nullopt;
    }

    //! Fills the symbols of a grid before its open ones. Its first symbol is `first`.
    void fill(std::int64_t first, grid& values) const
    {
        for (std::size_t i = 0; i < values.first * d_tx; ++i) {
            if (const auto symbol =
                    at(first + static_cast<std::int64_t>(i / d_tx), static_cast<int>(i % d_tx))) {
                values.set_known(static_cast<int>(i % d_tx), i / d_tx, *symbol);
            }
        }
    }

private:
    int d_tx = 1;
    std::int64_t d_first = 0;
    scratch<std::optional<gr_complex>> d_symbols; // [time, tx]
};

} // namespace gr::mimo::carrier
