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

    d_field->detector().detect({values.rx,
                                values.carriers(),
                                cells,
                                values.received.view(values.first_cell() + open),
                                estimate.channel.view(),
                                estimate.precision.row(0),
                                true},
                               d_llrs);
    for (std::size_t cell = open; cell < open + cells; cell += values.carriers()) {
        state.precision.copy_columns(estimate.precision, 0, values.carriers(), cell);
    }
    const std::size_t slots = values.open_cells() / state.llrs[0].length();
    state.llrs[0].copy_columns(d_llrs, 0, cells / slots, open / slots);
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
