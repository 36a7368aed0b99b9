// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/data_field.h"

#include "coding/qam_rows.h"
#include "detection/stream_detector.h"
#include "support/memo.h"
#include "waveform/wifi/carriers.h"

namespace gr::mimo::wifi {
namespace {

//! The place of a stream's bit in its symbol, as [data carrier, bit].
int interleaved(const burst_format& format, int stream, int bit)
{
    const int bits = format.bits();
    const int size = format.data_carriers() * bits;
    if (format.ldpc) {
        constexpr int spacing = 4; // of VHT's tone mapping
        const int run = format.data_carriers() / spacing;
        const int k = bit / bits;
        return format.kind == standard::vht ? (spacing * (k % run) + k / run) * bits + bit % bits
                                            : bit;
    }
    const int columns = format.kind == standard::legacy ? 16 : 13;
    const int axis = std::max(bits / 2, 1);
    const int spread = size / columns * (bit % columns) + bit / columns;
    const int turned = axis * (spread / axis) + (spread + size - columns * spread / size) % axis;
    constexpr std::array rotations{0, 22, 11, 33}; // in carriers
    return wrap(turned - rotations[stream] * bits, size);
}

struct bit_place {
    int row;
    std::size_t carrier;
    bool flipped;
};

//! Of the coded bits of one block.
std::vector<bit_place> places_of(const burst_format& format)
{
    const std::vector<std::size_t>& carriers = data_carriers(format.kind);
    const int bits = format.bits();
    const int axis = std::max(bits / 2, 1);
    std::vector<bit_place> places;
    for (int slot = 0; slot < format.slots(); ++slot) {
        for (int n = 0; n < format.coded_bits(); ++n) {
            const int stream = n / axis % format.streams;
            const int place =
                interleaved(format, stream, n / (axis * format.streams) * axis + n % axis);
            // The first bit of Q is its sign, which the conjugate turns.
            places.push_back({(stream * format.slots() + slot) * bits + place % bits,
                              carriers[place / bits],
                              slot == 1 && place % bits == axis});
        }
    }
    return places;
}

//! to[n] = from[n] gain shifts[n] along one symbol's carriers, where `from` is conjugated first if
//! `mirror` is -1.
void shift_row(planar_view from,
               float gain,
               float mirror,
               planar_view shifts,
               std::size_t count,
               float* real,
               float* imag)
{
#pragma omp simd
    for (std::size_t k = 0; k < count; ++k) {
        const float i = gain * from.row(0)[k];
        const float q = gain * mirror * from.row(1)[k];
        real[k] = i * shifts.row(0)[k] - q * shifts.row(1)[k];
        imag[k] = i * shifts.row(1)[k] + q * shifts.row(0)[k];
    }
}

planar_view signal_at(planar_view rows, std::size_t signal)
{
    return {rows.row(2 * signal), rows.stride};
}

} // namespace

data_field::data_field(const burst_format& format, int earlier)
    : d_format(format),
      d_earlier(earlier),
      d_points(constellation::with_bits(format.bits())),
      d_carriers(bins_of(format.kind).size()),
      d_data(data_carriers(format.kind)),
      d_shifts(stream_shifts(format.kind))
{
    for (int stream = 0; stream < format.streams; ++stream) {
        d_sources.push_back({stream, false});
        if (stream < format.space_time_streams - format.streams) {
            d_sources.push_back({stream, true});
        }
    }
}

void data_field::map_bits(std::size_t length)
{
    if (std::exchange(d_mapped, length) == length) {
        return;
    }
    const auto places = remembered(
        std::tuple(
            d_format.kind, d_format.bits(), d_format.streams, d_format.slots(), d_format.ldpc),
        [&] { return places_of(d_format); });
    d_map.begin(length);
    for (const bit_place& place : *places) {
        d_map.add(place.row, place.carrier, place.flipped);
    }
}

void data_field::gather(const planar& rows, span<float> coded)
{
    map_bits(rows.length());
    for (std::size_t block = 0; block * d_map.size() < coded.size(); ++block) {
        d_map.gather(rows, coded.subspan(block * d_map.size(), d_map.size()), block * d_carriers);
    }
}

void data_field::scatter(span<const float> coded, planar& rows)
{
    const std::size_t blocks = coded.size() / (d_format.slots() * d_format.coded_bits());
    rows.reset(this->rows() * d_format.bits(), blocks * d_carriers);
    map_bits(rows.length());
    for (std::size_t block = 0; block < blocks; ++block) {
        d_map.scatter(coded.subspan(block * d_map.size(), d_map.size()), rows, block * d_carriers);
    }
}

void data_field::put_pilots(grid& values) const
{
    const auto& places = pilot_carriers(d_format.kind);
    for (std::size_t row = values.first; row < values.symbols.size(); ++row) {
        const auto symbol = static_cast<int>(values.skipped + row - values.first);
        for (int stream = 0; stream < values.tx; ++stream) {
            const auto signs = pilot_signs(d_format.kind, values.tx, stream, symbol, d_earlier);
            for (std::size_t index = 0; index < places.size(); ++index) {
                values.set_known(stream,
                                 row * d_carriers + places[index],
                                 signs[index] * d_shifts.at(stream, places[index]));
            }
        }
    }
}

// With a block's symbols a and b, a stream that is not paired sends a and then b, and its pair -b*
// and then a*. The unknowns are a and b*.
void data_field::stack_blocks(const beliefs& state)
{
    const grid& values = state.values;
    const std::size_t length = values.open_cells() / 2;
    d_received.reshape(4 * values.rx, length);
    d_channel.reset(4 * values.rx * rows(), length);
    d_precision.reshape(1, length);
    for (std::size_t n = 0; n < length; ++n) {
        const std::size_t k = n % d_carriers;
        const std::size_t early = 2 * (n - k) + k;
        const std::size_t late = early + d_carriers;
        d_precision.row(0)[n] =
            std::min(state.precision.row(0)[early], state.precision.row(0)[late]);
        for (int r = 0; r < values.rx; ++r) {
            d_received.set(2 * r, n, state.received().at(r, early));
            d_received.set(2 * r + 1, n, std::conj(state.received().at(r, late)));
            for (int t = 0; t < values.tx; ++t) {
                const auto gain = [&](std::size_t cell) {
                    return state.channel.at(r * values.tx + t, cell) * d_shifts.at(t, k);
                };
                const auto [stream, paired] = d_sources[t];
                d_channel.set(
                    2 * r * rows() + 2 * stream + paired, n, paired ? -gain(early) : gain(early));
                d_channel.set(
                    (2 * r + 1) * rows() + 2 * stream + !paired, n, std::conj(gain(late)));
            }
        }
    }
}

cell_input data_field::cells_of(const beliefs& state)
{
    const grid& values = state.values;
    if (d_format.slots() == 2) {
        stack_blocks(state);
        return {2 * values.rx,
                rows(),
                d_received.length(),
                d_received.view(),
                d_channel.view(),
                d_precision.row(0)};
    }
    if (values.tx > 1) {
        d_channel.reshape(state.channel.rows(), values.open_cells());
        for (int pair = 0; pair < values.rx * values.tx; ++pair) {
            for (std::size_t first = 0; first < values.open_cells(); first += d_carriers) {
                shift_row(signal_at(state.channel.view(first), pair),
                          1,
                          1,
                          signal_at(d_shifts, pair % values.tx),
                          d_carriers,
                          d_channel.row(2 * pair) + first,
                          d_channel.row(2 * pair + 1) + first);
            }
        }
    }
    return {values.rx,
            values.tx,
            values.open_cells(),
            state.received(),
            (values.tx > 1 ? d_channel : state.channel).view(),
            state.precision.row(0)};
}

void data_field::detect(beliefs& state)
{
    detect_cells(cells_of(state), d_points, state);
}

void data_field::expect(beliefs& state)
{
    grid& values = state.values;
    soften_rows(d_points, state.llrs[0], d_means, d_variances);
    const std::size_t slots = d_format.slots();
    for (std::size_t symbol = 0; symbol < values.symbols.size() - values.first; ++symbol) {
        const std::size_t from = symbol / slots * d_carriers;
        const std::size_t to = values.first_cell() + symbol * d_carriers;
        const bool second = symbol % slots == 1;
        for (int t = 0; t < values.tx; ++t) {
            const auto [stream, paired] = d_sources[t];
            const std::size_t row = stream * slots + (paired != second ? 1 : 0);
            shift_row(signal_at(d_means.view(from), row),
                      paired && !second ? -1 : 1,
                      second ? -1 : 1,
                      signal_at(d_shifts, t),
                      d_carriers,
                      values.sent.row(2 * t) + to,
                      values.sent.row(2 * t + 1) + to);
            std::copy_n(d_variances.row(row) + from, d_carriers, values.variances.row(t) + to);
        }
    }
    put_pilots(values);
}

std::vector<gr_complex> data_field::equalised(const beliefs& state, std::size_t most, planar& sent)
{
    const std::size_t slots = d_format.slots();
    const std::size_t all = (state.values.symbols.size() - state.values.first) / slots;
    const std::size_t blocks = std::min(most / d_data.size(), all);
    const beliefs tail =
        state.excerpt(state.values.symbols.size() - blocks * slots, blocks * slots);
    planar matched;
    planar gains;
    match_cells(cells_of(tail), true, matched, gains);
    const std::size_t count = blocks * d_data.size();
    std::vector<gr_complex> symbols(d_format.streams * count);
    sent.reset(2 * d_format.streams, count);
    const bool is_known = d_means.length() == all * d_carriers;
    for (std::size_t run = 0; run < d_format.streams * blocks; ++run) {
        const std::size_t stream = run / blocks;
        const std::size_t block = run % blocks;
        for (std::size_t k = 0; k < d_data.size(); ++k) {
            const std::size_t n = block * d_carriers + d_data[k];
            symbols[run * d_data.size() + k] =
                matched.at(stream * slots, n) * (1 / std::max(gains.row(stream * slots)[n], 1e-9F));
            if (is_known) {
                sent.set(stream,
                         block * d_data.size() + k,
                         d_means.at(stream * slots, (all - blocks) * d_carriers + n));
            }
        }
    }
    return symbols;
}

} // namespace gr::mimo::wifi
