// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/channel_rating.h"

#include "coding/modes.h"
#include "detection/beams.h"

namespace gr::mimo::ofdm {
namespace {

constexpr std::size_t sampled = stream_capacity::sampled_carriers;

//! Of those with fewer than `limit` bits in a cell. `capacities` are for one stream, two and so on.
frame_mode fastest_mode(span<const stream_capacity> capacities, int tx, double limit)
{
    frame_mode best{1, constellations[0].name, code_rates[0].name};
    double fastest = 0;
    for (int streams = 1; streams <= static_cast<int>(capacities.size()); ++streams) {
        // From the top down, so that most modes need no look. Of two as fast, the smaller
        // constellation wins.
        for (auto points = constellations.rbegin(); points != constellations.rend(); ++points) {
            for (auto rate = code_rates.rbegin(); rate != code_rates.rend(); ++rate) {
                const double own = cell_bits(tx, streams, points->bits, *rate);
                if (own > fastest + (best.streams == streams ? -1e-9 : 1e-9) &&
                    own < limit - 1e-9 &&
                    capacities[streams - 1].carries(points->bits, rate->value())) {
                    fastest = own;
                    best = {streams, points->name, rate->name};
                }
            }
        }
    }
    return best;
}

//! Zero if the frames are better off without training.
int advised_interval(const conditions& met, const frame_header& header)
{
    // Both are in Doppler cycles per symbol, and were set by goodput on vehicular A. From this on,
    // a prediction costs more than the training does.
    constexpr double predictable = 0.003;
    // So much may pass from one block of training to the next. A lost frame's wrong symbols make
    // its fading seem slower than it is.
    const double interpolable = met.failed ? 0.14 : 0.2;
    constexpr double longest = 32;
    if (!met.doppler) {
        return header.training_interval;
    }
    const double cycles = *met.doppler * met.symbol_length;
    return cycles < predictable ? 0
                                : static_cast<int>(std::clamp(interpolable / cycles, 2.0, longest));
}

//! For one stream, two and so on, up to `most`.
scratch<stream_capacity> open_capacities(const conditions& met, int most, bool space_time)
{
    scratch<stream_capacity> capacities;
    for (int streams = 1; streams <= most; ++streams) {
        capacities.emplace_back(streams, space_time);
    }
    for (const small_matrix& channel : met.channel) {
        const small_matrix gram = gram_of(channel, met.level);
        for (stream_capacity& capacity : capacities) {
            capacity.add(gram);
        }
    }
    return capacities;
}

//! The same through beams. Those of other streams than the frame's `own` fall as far short of the
//! best as these do.
scratch<stream_capacity>
beam_capacities(const conditions& met, const sampled_channel& own, int most)
{
    const auto tx = static_cast<double>(met.channel[0].cols());
    const auto rx = static_cast<int>(met.channel[0].rows());
    const auto sent = static_cast<int>(own[0].cols());
    double arrived = 0;
    for (const small_matrix& channel : own) {
        arrived += channel.squaredNorm();
    }
    const double best =
        beam_power(met.channel, find_beams(met.channel, std::min(sent, rx))) * tx / sent;
    const double share = std::min(arrived / (best + 1e-30), 1.0);
    scratch<stream_capacity> capacities;
    for (int streams = 1; streams <= most; ++streams) {
        stream_capacity& capacity = capacities.emplace_back(streams);
        if (streams != sent && streams > rx) {
            continue;
        }
        const auto beams =
            streams == sent ? scratch<small_matrix>() : find_beams(met.channel, streams);
        for (std::size_t index = 0; index < sampled; ++index) {
            const small_matrix channel = streams == sent ? own[index]
                                                         : times(met.channel[index], beams[index]) *
                                                               std::sqrt(share * tx / streams);
            capacity.add(gram_of(channel, met.level));
        }
    }
    return capacities;
}

} // namespace

sampled_channel sample_channel(const beliefs& state, std::size_t symbol)
{
    const grid& values = state.values;
    sampled_channel channel;
    for (std::size_t index = 0; index < sampled; ++index) {
        const std::size_t cell = (symbol - values.first) * values.carriers() +
                                 (2 * index + 1) * values.carriers() / (2 * sampled);
        channel[index].resize(values.rx, values.tx);
        for (int pair = 0; pair < values.rx * values.tx; ++pair) {
            channel[index](pair / values.tx, pair % values.tx) = state.channel.at(pair, cell);
        }
    }
    return channel;
}

channel_quality rate_channel(const conditions& met, const frame_header& header)
{
    const auto tx = static_cast<int>(met.channel[0].cols());
    const int most = std::min({static_cast<int>(met.channel[0].rows()), tx, most_streams});
    const int interval = advised_interval(met, header);
    // A program that does not know of training may follow the advice on a frame of format 2.
    const bool space_time = header.version == 2 || (interval == 0 && !met.beams);
    const int rated = std::max(most, header.streams);
    const scratch<stream_capacity> capacities = met.beams ? beam_capacities(met, *met.beams, rated)
                                                          : open_capacities(met, rated, space_time);

    channel_quality quality;
    quality.doppler = met.doppler;
    std::array<double, sampled> numbers{};
    std::transform(met.channel.begin(), met.channel.end(), numbers.begin(), condition_number);
    std::nth_element(numbers.begin(), numbers.begin() + sampled / 2, numbers.end());
    quality.condition_number = numbers[sampled / 2];
    const double own = cell_bits(header.version == 2 ? tx : 1,
                                 header.streams,
                                 header.symbol_bits,
                                 code_rates[header.code_rate]);
    quality.best_mode = fastest_mode({capacities.data(), static_cast<std::size_t>(most)},
                                     space_time ? tx : 1,
                                     met.failed ? own : 1e9);
    quality.best_mode.training_interval = interval;
    for (int stream = 0; stream < header.streams; ++stream) {
        const double snr = capacities[header.streams - 1].linear_snr(stream);
        quality.stream_snr_db.push_back(10 * std::log10(std::max(snr, 1e-4)));
    }
    return quality;
}

} // namespace gr::mimo::ofdm
