// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop/grid.h"

namespace gr::mimo {

void grid::advance(std::size_t kept, std::size_t count)
{
    first = std::min(kept, symbols.size());
    const std::size_t dropped = cells() - first_cell();
    symbols.erase(symbols.begin(), symbols.end() - static_cast<std::ptrdiff_t>(first));
    symbols.resize(first + count, {});
    const auto carry = [&](planar& values, std::size_t rows, float unread) {
        const planar before = first > 0 ? std::exchange(values, {}) : planar{};
        values.reshape(rows, cells());
        for (std::size_t row = 0; row < rows; ++row) {
            if (first > 0) {
                std::copy_n(before.row(row) + dropped, first_cell(), values.row(row));
            }
            std::fill(values.row(row) + first_cell(), values.row(row + 1), unread);
        }
    };
    carry(received, 2 * rx, 0);
    carry(sent, 2 * tx, 0);
    carry(variances, tx, 1);
}

void grid::forget_open_symbols()
{
    for (std::size_t row = 0; row < sent.rows(); ++row) {
        std::fill(sent.row(row) + first_cell(), sent.row(row + 1), 0.0F);
    }
    for (std::size_t row = 0; row < variances.rows(); ++row) {
        std::fill(variances.row(row) + first_cell(), variances.row(row + 1), 1.0F);
    }
}

scratch<grid::run> grid::training_blocks() const
{
    scratch<run> blocks;
    for (std::size_t symbol = first; symbol < symbols.size(); ++symbol) {
        if (!symbols[symbol].is_training) {
            continue;
        }
        if (symbol == first || !symbols[symbol - 1].is_training) {
            blocks.push_back({symbol, 0});
        }
        ++blocks.back().count;
    }
    return blocks;
}

grid grid::excerpt(std::size_t from, std::size_t count) const
{
    grid part;
    part.rx = rx;
    part.tx = tx;
    part.bins = bins;
    part.fft_size = fft_size;
    part.cyclic_prefix = cyclic_prefix;
    part.noise_variance = noise_variance;
    part.carrier_noise = carrier_noise;
    part.skipped = from - std::min(first, from);
    part.symbols.assign(&symbols[from], &symbols[from] + count);
    part.received = received.columns(from * carriers(), part.cells());
    part.sent = sent.columns(from * carriers(), part.cells());
    part.variances = variances.columns(from * carriers(), part.cells());
    return part;
}

void grid::scale(int chain, std::size_t symbol, gr_complex gain)
{
    for (std::size_t cell = symbol * carriers(); cell < (symbol + 1) * carriers(); ++cell) {
        received.set(chain, cell, received.at(chain, cell) * gain);
    }
}

} // namespace gr::mimo
