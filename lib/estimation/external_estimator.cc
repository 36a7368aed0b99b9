// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/external_estimator.h"

#include "loop/public_grid.h"
#include "support/require.h"

namespace gr::mimo {
namespace {

//! The mean power that `channel` leaves unexplained in the cells whose symbols are certain.
double misfit(const grid& values, span<const gr_complex> channel)
{
    const std::size_t pairs = static_cast<std::size_t>(values.rx) * values.tx;
    double energy = 0;
    double count = 0;
    for (std::size_t cell = 0; cell < values.cells(); ++cell) {
        float doubt = 0;
        for (int t = 0; t < values.tx; ++t) {
            doubt += values.variances.row(t)[cell];
        }
        const gr_complex* gain = &channel[cell * pairs % channel.size()];
        for (int r = 0; r < values.rx && doubt == 0; ++r, ++count) {
            std::complex<double> error = values.received.at(r, cell);
            for (int t = 0; t < values.tx; ++t) {
                error -= *gain++ * values.sent.at(t, cell);
            }
            energy += std::norm(error) / values.relative_noise(cell);
        }
    }
    return energy / std::max(count, 1.0);
}

} // namespace

std::vector<gr_complex>
call_estimator(const decoding_options& options, const grid& values, int iteration)
{
    std::vector<gr_complex> channel = options.estimator(input_from(values, iteration));
    const std::size_t held = values.carriers() * values.rx * values.tx;
    require(channel.size() == held || channel.size() == held * values.symbols.size(),
            "the estimator returned ",
            channel.size(),
            " values, and not [carrier, rx, tx] or [symbol, carrier, rx, tx]");
    require(std::all_of(channel.begin(), channel.end(), is_usable),
            "the estimator returned a channel that holds NaN or infinity");
    return channel;
}

void external_estimator::estimate(beliefs& state)
{
    if (state.round > 0 && !d_options.data_aided) {
        return;
    }
    const grid& values = state.values;
    const std::vector<gr_complex> channel = call_estimator(d_options, values, state.round);
    const std::size_t pairs = static_cast<std::size_t>(values.rx) * values.tx;
    state.channel.reset(2 * pairs, values.open_cells());
    for (std::size_t cell = 0; cell < values.open_cells(); ++cell) {
        const gr_complex* gains = &channel[(values.first_cell() + cell) * pairs % channel.size()];
        for (std::size_t pair = 0; pair < pairs; ++pair) {
            state.channel.set(pair, cell, gains[pair]);
        }
    }
    // A fit explains some of the noise, and a poor one leaves more than there is.
    const double error = std::abs(misfit(values, channel) - values.noise_variance);
    state.precision.reset(1, values.open_cells());
    for (std::size_t symbol = values.first; symbol < values.symbols.size(); ++symbol) {
        state.set_error(symbol, error);
    }
}

} // namespace gr::mimo
