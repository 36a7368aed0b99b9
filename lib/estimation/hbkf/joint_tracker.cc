// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/joint_tracker.h"

#include "estimation/hbkf/archive.h"
#include "support/require.h"
#include "support/vector_maths.h"

namespace gr::mimo::hbkf {
namespace {

//! Below this correlation with the last block, one round of decisions is not enough.
constexpr double stale_correlation = 0.99;

using pilot_share = block_rows::pilot_share;

} // namespace

joint_tracker::joint_tracker(const tracker_config& config, int tx)
    : d_code(tx),
      d_tracker(config),
      d_published(config.method == "published")
{
    for (const int carrier : config.carriers) {
        d_bins.push_back(wrap(carrier, config.fft_size));
    }
}

void joint_tracker::start(double noise_variance)
{
    if (d_published) { // which cannot learn it
        d_tracker.reset(noise_variance);
    } else {
        d_tracker.reset();
    }
}

void joint_tracker::exchange(archive& state)
{
    std::vector<double> inner = d_tracker.save();
    state(inner, d_channel.response, d_channel.quality, d_trend, d_carried, d_trend_energy);
    if (state.restoring()) {
        d_tracker.restore(inner);
    }
}

void joint_tracker::arrange(const estimate& from, channel_rows& to) const
{
    const std::size_t pairs = from.response.size() / from.variance.size();
    to.response.reset(2 * pairs, d_bins.size());
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        for (std::size_t k = 0; k < d_bins.size(); ++k) {
            to.response.set(pair, k, from.response[d_bins[k] * pairs + pair]);
        }
    }
    raw_scratch<float> variance(d_bins.size());
    for (std::size_t k = 0; k < d_bins.size(); ++k) {
        variance[k] = from.variance[d_bins[k]];
    }
    rate_channel(d_code, variance, static_cast<float>(from.noise_variance), to);
}

const estimate& joint_tracker::update_from_pilots(const block_rows& group, double elapsed)
{
    d_seen.elapsed = elapsed;
    assume_pilots(d_code, group, d_bins.size(), d_found);
    observe(group, d_seen);
    return absorb({});
}

const estimate&
joint_tracker::update(const block_rows& group, const constellation& points, double elapsed)
{
    if (group.pilots == pilot_share::all) {
        return update_from_pilots(group, elapsed);
    }
    const estimate& last = d_tracker.current();
    const bool first = last.response.empty();
    const bool stale = first || d_published || std::pow(last.rho, elapsed) < stale_correlation;
    require(group.pilots != pilot_share::none || !first,
            "known holds no pilots: the first block needs some");

    d_seen.elapsed = elapsed;
    if (stale) {
        first_decisions(group, points, elapsed);
    } else {
        detect(group, points);
    }
    observe(group, d_seen);

    const auto redetect = [&](const estimate& provisional, observation& again) {
        arrange(provisional, d_trial);
        decide(d_code, group, d_trial, points, d_published, d_found);
        observe(group, again);
    };
    return absorb(stale ? redetection(std::cref(redetect)) : redetection());
}

void joint_tracker::first_decisions(const block_rows& group,
                                    const constellation& points,
                                    double elapsed)
{
    if (group.pilots != pilot_share::none) {
        assume_pilots(d_code, group, d_bins.size(), d_found);
        observe(group, d_seen);
        d_tracker.preview(d_seen, d_preview);
        arrange(d_preview, d_trial);
    } else {
        extrapolate(d_published ? 0 : elapsed);
    }
    decide(d_code, group, d_trial, points, d_published, d_found);
}

void joint_tracker::extrapolate(double elapsed)
{
    // Real fading is smooth, which an AR(1) prediction cannot use. First decisions can.
    const double share = d_trend_energy > 0 ? std::clamp(d_carried / d_trend_energy, 0.0, 1.0) : 0;
    const auto step = static_cast<float>(share * elapsed);
    d_preview = d_tracker.current();
    const std::size_t pairs = d_trend.rows() / 2;
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        for (std::size_t k = 0; k < d_bins.size(); ++k) {
            d_preview.response[d_bins[k] * pairs + pair] += step * d_trend.at(pair, k);
        }
    }
    arrange(d_preview, d_trial);
}

const estimate& joint_tracker::absorb(const redetection& redetect)
{
    constexpr double forgetting = 0.7;
    const bool first = d_tracker.current().response.empty();
    const estimate& after = d_tracker.update(d_seen, redetect);
    std::swap(d_channel, d_trial); // which keeps the response from before
    arrange(after, d_channel);
    if (first) {
        d_trend.reset(d_channel.response.rows(), d_bins.size());
        d_carried = 0;
        d_trend_energy = 0;
    } else {
        const span<float> change = d_trial.response.all();
        const span<const float> now = d_channel.response.all();
        const auto pace = static_cast<float>(1 / d_seen.elapsed);
        for (std::size_t i = 0; i < change.size(); ++i) {
            change[i] = pace * (now[i] - change[i]);
        }
        d_carried = forgetting * d_carried + dot(change, d_trend.all());
        d_trend_energy = forgetting * d_trend_energy + dot(d_trend.all(), d_trend.all());
        std::swap(d_trend, d_trial.response);
    }
    return after;
}

void joint_tracker::observe(const block_rows& group, observation& seen)
{
    fit_channel(d_code, group, d_found, d_fit);
    const std::size_t pairs = d_fit.rows() / 2;
    seen.rx = group.rx;
    seen.tx = d_code.tx();
    seen.values.resize(d_bins.size() * pairs);
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        for (std::size_t k = 0; k < d_bins.size(); ++k) {
            seen.values[k * pairs + pair] = d_fit.at(pair, k);
        }
    }
    seen.weights.assign(d_fit.row(2 * pairs), d_fit.row(2 * pairs) + d_bins.size());
}

} // namespace gr::mimo::hbkf
