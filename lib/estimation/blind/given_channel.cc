// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blind/given_channel.h"

#include "coding/qam_rows.h"
#include "support/require.h"

namespace gr::mimo::blind {

given_channel::given_channel(const codec_config& config, const codeword_map& map, int rx)
    : d_map(map),
      d_tx(config.tx),
      d_rx(rx),
      d_length(static_cast<std::size_t>(config.blocks) * config.block_length),
      d_means(d_tx * d_length),
      d_variances(d_means.size(), 1)
{
    for (std::size_t i = 0; i < d_means.size(); ++i) {
        if (const std::size_t time = i % config.block_length; time < map.marker_length()) {
            d_means[i] =
                marker_symbol(static_cast<int>(i / d_length), static_cast<int>(time), d_tx);
            d_variances[i] = 0;
        }
    }
}

std::size_t given_channel::data_start(std::size_t block) const
{
    return block * (d_map.marker_length() + d_map.data_length()) + d_map.marker_length();
}

void given_channel::estimate(const decode_hints& hints, int iteration)
{
    d_channel = hints.estimator(d_means, d_variances, iteration);
    const std::size_t pairs = static_cast<std::size_t>(d_rx) * d_tx;
    require((d_channel.size() == pairs || d_channel.size() == pairs * d_length) &&
                std::all_of(d_channel.begin(), d_channel.end(), is_usable),
            "the estimator must return a finite channel [rx, tx] or [time, rx, tx]");
}

void given_channel::expect(std::size_t block, const planar& llrs)
{
    planar means;
    planar variances;
    soften_rows(d_map.points(), llrs, means, variances);
    for (int t = 0; t < d_tx; ++t) {
        for (std::size_t n = 0, at = t * d_length + data_start(block); n < llrs.length();
             ++n, ++at) {
            d_means[at] = means.at(t, n);
            d_variances[at] = variances.row(t)[n];
        }
    }
}

small_matrix given_channel::mean(std::size_t block) const
{
    const std::size_t pairs = static_cast<std::size_t>(d_rx) * d_tx;
    const std::size_t count = varies() ? d_map.data_length() : 1;
    small_matrix sum = small_matrix::Zero(d_rx, d_tx);
    for (std::size_t n = 0; n < count; ++n) {
        sum += to_matrix(
            {&d_channel[varies() ? (data_start(block) + n) * pairs : 0], pairs}, d_rx, d_tx);
    }
    return sum / static_cast<double>(count);
}

planar given_channel::along(std::size_t block, const block_estimator& samples) const
{
    const std::size_t pairs = static_cast<std::size_t>(d_rx) * d_tx;
    const std::size_t count = d_map.data_length();
    const auto gain = static_cast<float>(samples.inverse_scale());
    planar channel;
    channel.reset(2 * pairs, count);
    for (std::size_t i = 0; i < count * pairs; ++i) {
        channel.set(i % pairs, i / pairs, gain * d_channel[data_start(block) * pairs + i]);
    }
    return channel;
}

} // namespace gr::mimo::blind
