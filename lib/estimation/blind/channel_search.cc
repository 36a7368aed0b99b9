// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blind/channel_search.h"

#include "support/maths.h"

#include <numeric>

namespace gr::mimo::blind {

labelling assign_streams(span<const float> scores, int tx, int turns)
{
    labelling labels{};
    std::array<bool, max_antennas> placed{};
    std::array<bool, max_antennas> taken{};
    for (int round = 0; round < tx; ++round) {
        int best = -1;
        for (int i = 0; i < tx * tx * turns; ++i) {
            if (!placed[i / turns / tx] && !taken[i / turns % tx] &&
                (best < 0 || scores[i] > scores[best])) {
                best = i;
            }
        }
        placed[best / turns / tx] = true;
        taken[best / turns % tx] = true;
        labels[best / turns / tx] = {best / turns % tx, best % turns * (4 / turns)};
    }
    return labels;
}

void relabel(channel_fit& fit, const labelling& labels)
{
    const channel_fit old = fit;
    for (Eigen::Index t = 0; t < fit.channel.cols(); ++t) {
        fit.channel.col(t) =
            old.channel.col(labels[t].column) * turn(-labels[t].quarter_turns / 4.0);
        fit.rates[t] = old.rates[labels[t].column];
    }
}

void order_like(channel_fit& fit, const small_matrix& reference, int turns)
{
    const auto tx = static_cast<int>(reference.cols());
    std::array<float, max_antennas * max_antennas * 4> scores{};
    for (int i = 0; i < tx * tx * turns; ++i) {
        const auto turned =
            fit.channel.col(i / turns % tx) * turn(-static_cast<double>(i % turns) / turns);
        scores[i] = static_cast<float>(-(reference.col(i / turns / tx) - turned).squaredNorm());
    }
    relabel(fit, assign_streams(scores, tx, turns));
}

channel_search::channel_search(block_estimator& block,
                               const constellation& points,
                               int tx,
                               bool marker)
    : d_block(block),
      d_tx(tx),
      d_marker(marker),
      d_turns(2 * points.axes())
{
}

void channel_search::begin(const unknowns& free, std::optional<double> noise)
{
    d_free = free;
    d_noise = noise;
    d_ica.reset();
    d_random = splitmix64(0);
    d_best = {};
    d_latest = {};
}

void channel_search::climb(channel_fit fit, int steps)
{
    // Unless the channel is known, the noise is learned even if it is given: its fall anneals EM.
    unknowns free = d_free;
    free.noise = free.channel || free.noise;
    fit.noise = free.noise ? fit.noise : d_noise.value_or(fit.noise);
    d_block.converge(fit, free, steps, steps > block_estimator::most_quick_steps ? 2 : 1);
    for (channel_fit* kept : {&d_best, &d_latest}) {
        if (kept->channel.size() == 0 || fit.log_likelihood > kept->log_likelihood) {
            *kept = fit;
        }
    }
}

void channel_search::try_channel(const small_matrix& channel, int steps)
{
    climb(d_block.start_from(channel), steps);
}

void channel_search::try_ica(int steps)
{
    const bool again = d_ica.has_value();
    if (!again) {
        d_ica.emplace(d_block.data(), d_tx, d_turns == 2);
    }
    channel_fit fit = d_block.start_from(d_ica->estimate(again ? &d_random : nullptr));
    if (d_marker) {
        order_like(fit, d_block.marker_channel(), d_turns);
    }
    climb(fit, steps);
}

channel_fit channel_search::detour()
{
    channel_fit fit = d_block.start_from(d_best.channel);
    const auto phase = [this] { return d_turns == 4 ? turn(d_random.uniform()) : 1.0; };

    // Streams are confused along the direction that the channel carries worst.
    const linear_model model(d_best.channel, d_best.noise);
    std::array<double, max_antennas> odds{};
    for (int t = 0; t < d_tx; ++t) {
        odds[t] = model.error(t, t).real();
    }
    const auto pick = [&] {
        double left = d_random.uniform() * std::accumulate(odds.begin(), odds.end(), 0.0);
        int stream = 0;
        while (stream + 1 < d_tx && (left -= odds[stream]) >= 0) {
            ++stream;
        }
        odds[stream] = 0;
        return stream;
    };
    const int a = pick();
    const int b = pick();
    const std::complex<double> first = phase();
    const std::complex<double> second = phase();
    if (a == b || d_random.uniform() < 0.25) {
        fit.channel.col(a) *= turn(d_random.uniform());
    } else {
        const std::complex<double> mix = turn((0.25 + 0.75 * d_random.uniform()) / 8);
        const std::complex<double> between = phase();
        fit.channel.col(a) = first * (mix.real() * d_best.channel.col(a) +
                                      mix.imag() * between * d_best.channel.col(b));
        fit.channel.col(b) = second * (mix.real() * d_best.channel.col(b) -
                                       mix.imag() * std::conj(between) * d_best.channel.col(a));
    }
    if (d_marker) {
        order_like(fit, d_block.marker_channel(), d_turns);
    }
    return fit;
}

void channel_search::try_detours(int count)
{
    constexpr double ica_share = 0.25;
    d_latest = {};
    for (int trial = 0; trial < count; ++trial) {
        if (d_random.uniform() < ica_share) {
            try_ica(thorough_steps);
        } else {
            climb(detour(), thorough_steps);
        }
    }
}

double channel_search::weakness() const
{
    return linear_model(d_best.channel, d_best.noise).error.diagonal().real().maxCoeff();
}

} // namespace gr::mimo::blind
