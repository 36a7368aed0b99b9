// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/single_carrier/gain_track.h"

#include "detection/stream_detector.h"
#include "waveform/single_carrier/known_symbols.h"

#include <numeric>

namespace gr::mimo::carrier {
namespace {

//! A gain from so many symbols adds 3 % to the noise, and they last as long as an OFDM symbol.
constexpr std::size_t run_symbols = 32;
//! A symbol is drowned if what the decisions leave of it and its neighbours is this share of the
//! signal, which is more than a marker leaves, and so many times the noise.
constexpr double drowned_share = 0.3;
constexpr double drowned_noise = 4;
//! A run that has turned by up to so many radians more than was expected corrects the carrier
//! offset, by this share of that. A larger turn is a step.
constexpr float largest_drift = 0.45F;
constexpr float drift_pace = 0.7F;

} // namespace

void gain_track::begin(int rx, int tx, int quarter_turns)
{
    d_rx = rx;
    d_tx = tx;
    d_search.begin(quarter_turns);
    d_symbols.clear();
    d_drift = 0;
    d_read = {};
    d_first = 0;
}

antenna_gains gain_track::turned(antenna_gains gains, std::size_t symbols) const
{
    for (gr_complex& gain : gains) {
        gain *= std::polar(1.0F, d_drift * static_cast<float>(symbols));
    }
    return gains;
}

void gain_track::append(const beliefs& run, const antenna_gains& gains)
{
    const grid& values = run.values;
    scratch<double> left(values.cells() + 2);
    for (std::size_t n = 0; n < values.cells(); ++n) {
        for (int r = 0; r < d_rx; ++r) {
            gr_complex error = values.received.at(r, n);
            for (int t = 0; t < d_tx; ++t) {
                error -= run.channel.at(r * d_tx + t, n) * values.sent.at(t, n);
            }
            left[n + 1] += std::norm(error) / static_cast<double>(d_rx);
        }
    }
    // The channel has unit mean power.
    const double limit = drowned_share * d_tx + drowned_noise * values.noise_variance;
    for (std::size_t n = 0; n < values.cells(); ++n) {
        d_symbols.push_back(
            {turned(gains, n + 1), left[n] + left[n + 1] + left[n + 2] > 3 * limit});
    }
}

void gain_track::learn(std::int64_t first,
                       span<const gr_complex> received,
                       span<const gr_complex> channel,
                       double noise,
                       const constellation& points)
{
    static constexpr std::array<int, 2 * run_symbols> no_bins{};
    d_drift = first == d_read.first ? d_read.second : d_drift; // they may be read again
    d_read = {first, d_drift};
    d_symbols.resize(first - d_first, {latest(), false});
    const std::int64_t stale = std::max<std::int64_t>(first - d_first - known_symbols::memory, 0);
    d_symbols.erase(d_symbols.begin(), d_symbols.begin() + stale);
    d_first += stale;
    const std::size_t count = received.size() / d_rx;
    const std::size_t runs = count / run_symbols;
    stream_detector detector(d_tx, points);
    for (std::size_t index = 0; index < runs; ++index) {
        // A run is a grid of one symbol, whose carriers are the run's symbols.
        const std::size_t from = index * count / runs;
        const std::size_t length = (index + 1) * count / runs - from;
        beliefs run;
        grid& values = run.values;
        values.rx = d_rx;
        values.tx = d_tx;
        values.bins = {no_bins.data(), length};
        values.noise_variance = noise;
        values.advance(0, 1);
        values.received.load(received, d_rx, from, length);
        antenna_gains gains = latest();
        for (std::size_t n = 0; n < length; ++n) {
            const antenna_gains expected = turned(gains, n + 1);
            for (int r = 0; r < d_rx; ++r) {
                values.received.set(r, n, values.received.at(r, n) / expected[r]);
            }
        }
        run.channel.reset(2 * channel.size(), length);
        for (std::size_t i = 0; i < channel.size() * length; ++i) {
            run.channel.set(i / length, i % length, channel[i / length]);
        }
        run.precision.reset(1, length);
        run.set_error(0, 0);
        const antenna_gains change = d_search.find(run, detector, points.levels()).gains;
        std::transform(
            gains.begin(), gains.end(), change.begin(), gains.begin(), std::multiplies<>());
        append(run, gains);
        const float drift =
            std::arg(std::accumulate(change.begin(), change.begin() + d_rx, gr_complex{}));
        d_drift +=
            std::abs(drift) < largest_drift ? drift_pace * drift / static_cast<float>(length) : 0;
    }
    d_symbols.resize(first - d_first + count, {latest(), false});
}

void gain_track::correct(std::int64_t first, span<gr_complex> received) const
{
    const auto count = static_cast<std::int64_t>(received.size()) / d_rx;
    const std::int64_t end =
        std::min(first + count, d_first + static_cast<std::int64_t>(d_symbols.size()));
    for (std::int64_t symbol = std::max(first, d_first); symbol < end; ++symbol) {
        const entry& own = d_symbols[symbol - d_first];
        for (int r = 0; r < d_rx; ++r) {
            gr_complex& value = received[r * count + symbol - first];
            value = own.drowned ? 0 : value / own.gains[r];
        }
    }
}

} // namespace gr::mimo::carrier
