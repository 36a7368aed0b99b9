// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/held_channels.h"

#include "estimation/cell_fit.h"

namespace gr::mimo::ofdm {

void held_channels::open(space_time_field& field)
{
    d_field = &field;
    d_holding = false;
    d_count = 0;
}

void held_channels::hold(beliefs& state)
{
    d_holding = true;
    d_field->clear(state.llrs[0]);
    d_part.values.rx = state.values.rx;
    d_part.values.tx = state.values.tx;
    d_part.values.bins = state.values.bins;
}

void held_channels::release(beliefs& state)
{
    spread(state, 0);
    d_holding = false;
    d_count = 0;
}

void held_channels::detect(beliefs& state)
{
    if (!d_holding) { // otherwise add() has filled the LLRs
        d_field->detector().detect(state);
    }
}

void held_channels::add(beliefs& state,
                        std::size_t first,
                        std::size_t count,
                        const beliefs& estimate)
{
    const grid& values = state.values;
    const std::size_t cells = count * values.carriers();
    const std::size_t open = (first - values.first) * values.carriers();
    d_groups.resize(std::max(d_groups.size(), d_count + 1));
    group& own = d_groups[d_count++];
    own.first = first;
    own.count = count;
    own.response = estimate.channel;

    d_part.values.symbols.resize(count);
    d_part.values.received.reshape(values.received.rows(), cells);
    d_part.values.received.copy_columns(values.received, values.first_cell() + open, cells, 0);
    d_part.channel.reshape(estimate.channel.rows(), cells);
    interpolate_channel(estimate.channel, estimate.channel, 0, count - 1, d_part);
    d_part.precision.reshape(1, cells);
    for (std::size_t cell = 0; cell < cells; cell += values.carriers()) {
        d_part.precision.copy_columns(estimate.precision, 0, values.carriers(), cell);
    }
    d_field->detector().detect(d_part);
    state.precision.copy_columns(d_part.precision, 0, cells, open);
    const std::size_t slots = values.open_cells() / state.llrs[0].length();
    state.llrs[0].copy_columns(d_part.llrs[0], 0, cells / slots, open / slots);
}

void held_channels::spread(beliefs& state, std::size_t first) const
{
    for (const group& own : span<const group>(d_groups.data(), d_count)) {
        if (const std::size_t end = own.first + own.count; end > first) {
            interpolate_channel(own.response, own.response, own.first, end - 1, state);
        }
    }
}

void held_channels::turn(const carrier_rows& carriers)
{
    for (group& own : span<group>(d_groups.data(), d_count)) {
        carriers.apply_ramp_to_all(own.response);
    }
}

} // namespace gr::mimo::ofdm
