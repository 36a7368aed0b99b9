// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/stream_detector.h"

#include "coding/qam_rows.h"
#include "detection/external_detector.h"
#include "support/vector_maths.h"

namespace gr::mimo {

template <typename Visit>
void stream_detector::walk_antennas(const grid& values, const Visit& visit) const
{
    const float gain = std::sqrt(static_cast<float>(values.tx) / static_cast<float>(d_streams));
    const std::size_t carriers = values.carriers();
    const std::size_t tx = values.tx;
    for (std::size_t symbol = 0; symbol < values.symbols.size() - values.first; ++symbol) {
        const bool is_data = !values.symbols[values.first + symbol].is_training;
        for (std::size_t pair = 0; is_data && pair < d_streams * tx; ++pair) {
            const std::size_t antenna = (pair / tx + pair % tx + values.skipped + symbol) % tx;
            for (std::size_t k = pair % tx; k < carriers; k += tx) {
                visit(pair / tx, antenna, symbol * carriers + k, gain);
            }
        }
    }
}

cell_input stream_detector::cells_from(const beliefs& state, std::size_t first)
{
    const grid& values = state.values;
    if (d_streams < values.tx) {
        d_switched.reset(2 * values.rx * d_streams, values.open_cells());
        for (int r = 0; r < values.rx; ++r) {
            walk_antennas(values, [&](auto stream, auto antenna, auto cell, float gain) {
                d_switched.set(r * d_streams + stream,
                               cell,
                               gain * state.channel.at(r * values.tx + antenna, cell));
            });
        }
    }
    return {values.rx,
            d_streams,
            values.open_cells() - first,
            values.received.view(values.first_cell() + first),
            (d_streams < values.tx ? d_switched : state.channel).view(first),
            state.precision.row(0) + first};
}

void detect_cells(cell_input input, const constellation& points, beliefs& state)
{
    input.priors = state.round > 0 ? state.priors.data() : nullptr;
    if (state.detector) {
        call_detector(*state.detector, input, points, state.llrs[0]);
        return;
    }
    if (state.round == 0) {
        filter_cells(input, points, true, state.llrs[0]);
        return;
    }
    search_cells(input, points, state.llrs[0]);
    if (input.streams > 2) {
        // A search that misses the best rival of a bit overrates that bit.
        constexpr float largest_trusted_llr = 16;
        bound_llrs(state.llrs[0].all(), 1, largest_trusted_llr);
    }
}

void stream_detector::detect(beliefs& state)
{
    detect_cells(cells_from(state, 0), d_points, state);
}

void stream_detector::expect(beliefs& state)
{
    grid& values = state.values;
    if (d_streams == values.tx && values.first == 0 && values.training_blocks().empty()) {
        soften_rows(d_points, state.llrs[0], values.sent, values.variances);
        return;
    }
    planar means;
    planar variances;
    soften_rows(d_points, state.llrs[0], means, variances);
    const std::size_t carriers = values.carriers();
    for (auto [from, to] : {std::pair{&means, &values.sent}, {&variances, &values.variances}}) {
        for (std::size_t open = 0; open < values.open_cells(); open += carriers) {
            const bool is_data = !values.symbols[values.first + open / carriers].is_training;
            for (std::size_t row = 0; is_data && row < to->rows(); ++row) {
                float* cells = to->row(row) + values.first_cell() + open;
                if (d_streams == values.tx) {
                    std::copy_n(from->row(row) + open, carriers, cells);
                } else {
                    std::fill_n(cells, carriers, 0.0F);
                }
            }
        }
    }
    if (d_streams < values.tx) {
        walk_antennas(values, [&](auto stream, auto antenna, auto cell, float gain) {
            values.sent.set(antenna, values.first_cell() + cell, gain * means.at(stream, cell));
            values.variances.row(antenna)[values.first_cell() + cell] =
                gain * gain * variances.row(stream)[cell];
        });
    }
}

std::vector<gr_complex> stream_detector::equalised(const beliefs& state, std::size_t most)
{
    const std::size_t count = std::min(most, state.values.open_cells());
    planar matched;
    planar gains;
    match_cells(cells_from(state, state.values.open_cells() - count), true, matched, gains);
    std::vector<gr_complex> symbols(d_streams * count);
    for (int stream = 0; stream < d_streams; ++stream) {
        for (std::size_t n = 0; n < count; ++n) {
            symbols[stream * count + n] =
                matched.at(stream, n) * (1 / std::max(gains.row(stream)[n], 1e-9F));
        }
    }
    return symbols;
}

} // namespace gr::mimo
