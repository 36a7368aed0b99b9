// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop/public_grid.h"

#include "support/vector_maths.h"

namespace gr::mimo {
namespace {

constexpr std::size_t most_kept_cells = 1 << 18;

std::vector<gr_complex> by_cell(const planar& rows)
{
    std::vector<gr_complex> values(rows.rows() / 2 * rows.length());
    interleave(rows, {reinterpret_cast<float*>(values.data()), 2 * values.size()});
    return values;
}

} // namespace

estimator_input input_from(const grid& values, int iteration)
{
    estimator_input input;
    input.rx = values.rx;
    input.tx = values.tx;
    input.received = by_cell(values.received);
    input.symbols = by_cell(values.sent);
    input.variances.resize(input.symbols.size());
    interleave(values.variances, input.variances);
    input.bins.assign(values.bins.begin(), values.bins.end());
    input.noise_variance = values.noise_variance;
    input.first = static_cast<int>(values.first);
    input.iteration = iteration;
    input.fft_size = values.fft_size;
    input.cyclic_prefix = values.cyclic_prefix;
    input.start = values.start;
    input.mixing.assign(values.mixing.begin(), values.mixing.end());
    for (const grid::symbol_info& symbol : values.symbols) {
        input.times.push_back(symbol.time);
        for (const int bin : values.bins) {
            input.rotation.emplace_back(turn(bin * symbol.delay / values.fft_size - symbol.phase));
        }
    }
    return input;
}

void keep_training(const grid& values, std::optional<decoded_grid>& kept)
{
    kept = decoded_grid{input_from(values, 0), by_cell(values.sent)};
    kept->grid.first = static_cast<int>(values.symbols.size());
}

bool is_full(const std::optional<decoded_grid>& kept)
{
    return kept && kept->grid.rotation.size() >= most_kept_cells;
}

void keep_symbols(const grid& unread, const grid& decoded, std::optional<decoded_grid>& kept)
{
    if (!kept) {
        kept = decoded_grid{input_from(unread, 0), by_cell(decoded.sent)};
        return;
    }
    estimator_input& all = kept->grid;
    const auto append = [&](auto& to, const auto& from) {
        const std::size_t before = from.size() / unread.symbols.size() * unread.first;
        to.insert(to.end(), from.begin() + static_cast<std::ptrdiff_t>(before), from.end());
    };
    const estimator_input more = input_from(unread, 0);
    append(all.received, more.received);
    append(all.symbols, more.symbols);
    append(all.variances, more.variances);
    append(all.times, more.times);
    append(all.rotation, more.rotation);
    append(kept->sent, by_cell(decoded.sent));
}

void keep_decoded(const beliefs& state,
                  symbol_detector& detector,
                  std::optional<decoded_grid>& kept)
{
    if (is_full(kept)) {
        return;
    }
    beliefs unread = state;
    std::fill(unread.llrs[0].all().begin(), unread.llrs[0].all().end(), 0.0F);
    detector.expect(unread);
    beliefs decoded = state;
    detector.expect(decoded);
    keep_symbols(unread.values, decoded.values, kept);
}

} // namespace gr::mimo
