// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/channel_rating.h"

#include "coding/modes.h"

namespace gr::mimo::ofdm {
namespace {

constexpr std::size_t sampled = stream_capacity::sampled_carriers;

//! Of those with fewer than `limit` bits in a cell. `capacities` are for one stream, two and so on.
frame_mode fastest_mode(span<const stream_capacity> capacities, int tx, double limit)
{
    frame_mode best{1, constellations[0].name, code_rates[0].name};
    double fastest = 0;
    for (int streams = 1; streams <= static_cast<int>(capacities.size()); ++streams) {
        for (const constellation_entry& points : constellations) {
            for (const code_rate& rate : code_rates) {
                const double own = cell_bits(tx, streams, points.bits, rate);
                if (own > fastest + 1e-9 && own < limit - 1e-9 &&
                    capacities[streams - 1].carries(points.bits, rate.value())) {
                    fastest = own;
                    best = {streams, points.name, rate.name};
                }
            }
        }
    }
    return best;
}

} // namespace

channel_quality rate_channel(const beliefs& state,
                             std::size_t symbol,
                             const disturbance& level,
                             const frame_header& header,
                             bool failed)
{
    const grid& values = state.values;
    const int most = std::min({values.rx, values.tx, most_streams});
    scratch<stream_capacity> capacities;
    for (int streams = 1; streams <= std::max(most, header.streams); ++streams) {
        capacities.emplace_back(streams);
    }
    std::array<double, sampled> conditions{};
    for (std::size_t index = 0; index < sampled; ++index) {
        const std::size_t cell = (symbol - values.first) * values.carriers() +
                                 (2 * index + 1) * values.carriers() / (2 * sampled);
        small_matrix channel(values.rx, values.tx);
        for (int pair = 0; pair < channel.size(); ++pair) {
            channel(pair / values.tx, pair % values.tx) = state.channel.at(pair, cell);
        }
        conditions[index] = condition_number(channel);
        const small_matrix gram = gram_of(channel, level);
        for (stream_capacity& capacity : capacities) {
            capacity.add(gram);
        }
    }
    channel_quality quality;
    std::nth_element(conditions.begin(), conditions.begin() + sampled / 2, conditions.end());
    quality.condition_number = conditions[sampled / 2];
    const double own =
        cell_bits(values.tx, header.streams, header.symbol_bits, code_rates[header.code_rate]);
    quality.best_mode = fastest_mode(
        {capacities.data(), static_cast<std::size_t>(most)}, values.tx, failed ? own : 1e9);
    for (int stream = 0; stream < header.streams; ++stream) {
        const double snr = capacities[header.streams - 1].linear_snr(stream);
        quality.stream_snr_db.push_back(10 * std::log10(std::max(snr, 1e-4)));
    }
    return quality;
}

} // namespace gr::mimo::ofdm
