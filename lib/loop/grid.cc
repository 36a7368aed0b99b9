// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop/grid.h"

namespace gr::mimo {

void grid::advance(std::size_t kept, std::size_t count)
{
    make_room(kept, count);
    forget_open_symbols();
}

void grid::make_room(std::size_t kept, std::size_t count)
{
    first = std::min(kept, symbols.size());
    const std::size_t dropped = cells() - first_cell();
    symbols.erase(symbols.begin(), symbols.end() - static_cast<std::ptrdiff_t>(first));
    symbols.reserve(first + count);
    while (symbols.size() < first + count) {
        symbols.emplace_back();
    }

    const auto carry = [&](planar& values, std::size_t rows) {
        const planar before = first > 0 ? values.columns(dropped, first_cell()) : planar{};
        values.reshape(rows, cells());
        if (first > 0) {
            values.copy_columns(before, 0, first_cell(), 0);
        }
    };
    carry(received, 2 * rx);
    carry(sent, 2 * tx);
    carry(variances, tx);
    for (std::size_t row = 0; row < received.rows(); ++row) {
        std::fill(received.row(row) + first_cell(), received.row(row + 1), 0.0F);
    }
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
