// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/grid_tracker.h"

#include "estimation/hbkf/profile_learner.h"
#include "support/vector_maths.h"

namespace gr::mimo::hbkf {
namespace {

//! Space-time blocks stay whole, since their antennas then do not disturb each other.
constexpr std::size_t look_symbols = 4;
constexpr std::size_t past_looks = 8;
//! Distortion limits what one look can show of a channel of unit power.
constexpr double highest_weight = 1e5;
//! Of the step that would fit a carrier exactly. From twice that on, the rounds would diverge.
constexpr float longest_step = 1.5F;
//! So many looks are smoothed together. A longer grid has overlapping windows, each for its middle
//! half.
constexpr std::size_t window_looks = 40;

//! The lowest Doppler shift, in cycles per symbol, is what the carrier loop leaves of an offset.
constexpr double lowest_doppler = 2.5e-4;
//! A prediction fails beyond 128 times that shift, and an interpolation beyond 512 times.
constexpr int predicted_octaves = 8;
constexpr int interpolated_octaves = 10;
//! The share of one carrier's noise in a look that is spread over all taps of a learned profile,
//! since a tap that the looks so far cannot show may stand out of later ones.
constexpr double unseen_taps = 0.3;
//! The Doppler cycles between two solutions, at a noise of one. The error of a straight line grows
//! with their fourth power, and so stays well below the noise.
constexpr double straight_span = 0.1;
//! Floats and distortion keep the noise above this share of the signal.
constexpr double least_noise = 1e-4;
//! A header of 200 values measures the noise to 7 %. A preamble that shows three times that much
//! more is wrong.
constexpr double header_accuracy = 1.2;
//! An estimate that leaves so many times the noise was too far off to cancel the other streams.
constexpr double stale_misfit = 1.3;
//! The error of a prediction is only expected, so it explains no more than this share of a misfit.
constexpr double most_predicted = 0.3;

} // namespace

grid_tracker::grid_tracker(span<const int> bins,
                           int fft_size,
                           int cyclic_prefix,
                           std::optional<double> doppler)
    : grid_tracker(
          {bins, fft_size, cyclic_prefix}, lowest_doppler / (fft_size + cyclic_prefix), doppler)
{
}

void grid_tracker::keep_look(const planar& response, double time, double weight)
{
    planar bands = d_basis.to_bands(response);
    planar modes = d_basis.analyse(bands);
    d_looks.push_back({time, weight, std::move(bands), std::move(modes)});
}

double
grid_tracker::add_look(const beliefs& state, std::size_t first, std::size_t count, double overlap)
{
    const grid& values = state.values;
    sum_misfit(state, first, count, d_sums);
    const double misfit = d_sums.misfit / d_sums.values;
    if (d_sums.weight <= 1e-6 || !std::isfinite(misfit * d_sums.weight)) {
        return 1;
    }
    const auto before = static_cast<std::size_t>(d_sums.moment);
    const std::size_t after = std::min(before + 1, values.symbols.size() - 1);
    const auto share = static_cast<float>(d_sums.moment - static_cast<double>(before));
    const auto mean = static_cast<float>(d_sums.weight);
    const std::size_t carriers = values.carriers();
    // A carrier of far more than the mean weight would overshoot. One that is noisier than the
    // others takes the step that leaves it as noisy as they are.
    for (int t = 0; t < values.tx; ++t) {
        float* weights = d_sums.weights.row(t);
        for (std::size_t k = 0; k < carriers; ++k) {
            const float noise =
                values.carrier_noise.empty() ? 1 : std::sqrt(1 + values.carrier_noise[k]);
            weights[k] = 1 / std::max(weights[k] / longest_step, mean / noise);
        }
        for (const std::size_t k : d_shared) {
            weights[k] /= static_cast<float>(values.tx);
        }
    }
    for (std::size_t row = 0; row < d_sums.gradient.rows(); ++row) {
        const float* early = state.channel.row(row) + (before - values.first) * carriers;
        const float* late = state.channel.row(row) + (after - values.first) * carriers;
        const float* steps = d_sums.weights.row(row / 2 % values.tx);
        float* seen = d_sums.gradient.row(row);
#pragma omp simd
        for (std::size_t k = 0; k < carriers; ++k) {
            seen[k] = seen[k] * steps[k] + early[k] + share * (late[k] - early[k]);
        }
    }
    // What the estimate misses of the other streams is not cancelled, and acts as noise.
    const double crosstalk = std::max(misfit - 1, 0.0) * overlap;
    const double time = values.symbols[before].time +
                        share * (values.symbols[after].time - values.symbols[before].time);
    keep_look(d_sums.gradient, time, std::min(d_sums.weight / (1 + crosstalk), highest_weight));
    return misfit;
}

double grid_tracker::observe(const beliefs& state, std::size_t first, bool orthogonal)
{
    d_looks.resize(d_past);
    const std::size_t symbols = state.values.symbols.size() - first;
    const double overlap = orthogonal ? 0 : 1 - 1.0 / state.values.tx;
    double misfit = 0;
    for (std::size_t done = 0; done < symbols;) {
        const std::size_t left = symbols - done;
        const std::size_t count = left < look_symbols + look_symbols / 2 ? left : look_symbols;
        misfit += add_look(state, first + done, count, overlap) * static_cast<double>(count);
        done += count;
    }
    return misfit / static_cast<double>(symbols);
}

span<const look> grid_tracker::window(std::size_t index) const
{
    const std::size_t count = std::min(d_looks.size(), window_looks);
    const std::size_t first = std::min(index - std::min(index, count / 2), d_looks.size() - count);
    return span<const look>(d_looks).subspan(first, count);
}

scratch<std::size_t> grid_tracker::sampled_windows() const
{
    constexpr std::size_t most = 4;
    scratch<std::size_t> middles(std::min(divide_up(d_looks.size(), window_looks), most));
    for (std::size_t i = 0; i < middles.size(); ++i) {
        middles[i] = (2 * i + 1) * d_looks.size() / (2 * middles.size());
    }
    return middles;
}

void grid_tracker::learn_doppler()
{
    double energy = 0;
    double weight = 0;
    for (const look& each : d_looks) {
        const double signals = static_cast<double>(each.modes.rows()) / 2;
        energy += each.weight * dot(each.modes.all(), each.modes.all()) / signals -
                  static_cast<double>(each.modes.length());
        weight += each.weight;
    }
    d_level = std::clamp(energy / (weight * d_basis.powers().sum()), 1e-3, 1e3);
    if (d_given_doppler) {
        d_doppler = std::hypot(*d_given_doppler, 2 * d_lowest_doppler);
        return;
    }
    if (d_looks.size() == 1) { // which shows no change
        return;
    }
    const scratch<std::size_t> middles = sampled_windows();
    d_doppler = 0;
    for (const std::size_t middle : middles) {
        d_doppler += estimate_doppler(
                         window(middle), d_level * d_basis.powers(), d_lowest_doppler, d_octaves) /
                     static_cast<double>(middles.size());
    }
}

void grid_tracker::learn_profile()
{
    // A window's strongest component is the channel at about its middle, with the least noise. The
    // windows stand side by side, as the antenna pairs do.
    const scratch<std::size_t> middles = sampled_windows();
    scratch<planar> channels;
    double gain = 0;
    for (const std::size_t middle : middles) {
        const span<const look> looks = window(middle);
        const fading_smoother smoother(looks, d_level * d_basis.powers(), d_doppler);
        scratch<const planar*> bands;
        scratch<double> shares;
        for (std::size_t i = 0; i < looks.size(); ++i) {
            bands.push_back(&looks[i].bands);
            shares.push_back(smoother.component(0)[i] / std::sqrt(smoother.gains()[0]));
        }
        channels.push_back(weighted_sum(bands, shares));
        gain += smoother.gains()[0] / static_cast<double>(middles.size());
    }
    const measurement mean{unfolded(channels), scratch<double>(d_basis.width(), gain), 1};
    profile_learner learner(d_basis.atoms(), 1.0, d_basis.likely_taps());
    learner.learn(learner.project(mean));
    if (!std::isnormal(learner.profile().sum())) {
        return;
    }
    d_basis.set_profile(learner.profile() + unseen_taps / (gain * d_basis.width()));
    analyse_looks();
}

void grid_tracker::analyse_looks()
{
    for (look& each : d_looks) {
        each.modes = d_basis.analyse(each.bands);
    }
}

class grid_tracker::window_walk
{
public:
    explicit window_walk(const grid_tracker& owner) : d_owner(owner) {}

    //! Returns the error that the `response` adds to a cell's noise.
    double solve(const grid& values, std::size_t symbol, planar& response)
    {
        const double time = values.symbols[symbol].time;
        const span<const look> looks = d_owner.d_looks;
        const delay_basis& basis = d_owner.d_basis;
        while (d_owner.window(d_middle).end() != looks.end() &&
               looks[d_middle + window_looks / 4].time < time) {
            d_middle += window_looks / 2;
            d_smoother.reset();
        }
        if (!d_smoother) {
            d_smoother.emplace(
                d_owner.window(d_middle), d_owner.d_level * basis.powers(), d_owner.d_doppler);
        }
        double variance = 0;
        basis.synthesise(d_smoother->at(time, variance), response);
        return values.tx * variance / basis.width();
    }

private:
    const grid_tracker& d_owner;
    std::size_t d_middle = 0;
    std::optional<fading_smoother> d_smoother;
};

void grid_tracker::observe_training(beliefs& state, span<const grid::run> blocks)
{
    grid& values = state.values;
    d_octaves = interpolated_octaves;
    state.channel.reset(2 * values.rx * values.tx, values.open_cells());
    d_looks.resize(d_past);
    for (const auto [first, count] : blocks) {
        add_look(state, first, count, 0);
    }
    if (d_looks.size() == d_past) {
        return;
    }
    if (blocks[0].count < static_cast<std::size_t>(values.tx)) { // two antennas share each symbol
        const double snr = d_level * d_looks.back().weight;
        for (std::size_t i = d_past; i < d_looks.size(); ++i) {
            d_looks[i].modes = d_basis.separate(d_looks[i].bands, snr);
        }
    }
    learn_doppler();

    // What that estimate leaves of the training is the noise, and corrects the looks once more.
    scratch<double> noises(blocks.size());
    planar before;
    planar after;
    window_walk walk(*this);
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        const auto [first, count] = blocks[i];
        noises[i] = walk.solve(values, first, before); // a fit explains as much noise as it errs
        if (count > 1) {
            walk.solve(values, first + count - 1, after);
        }
        interpolate_channel(before, count > 1 ? after : before, first, first + count - 1, state);
    }
    d_looks.resize(d_past);
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        noises[i] += values.noise_variance * add_look(state, blocks[i].first, blocks[i].count, 0);
    }
    // The header counts fast fading as noise. The median leaves out blocks that something has hit.
    const auto middle = noises.begin() + static_cast<std::ptrdiff_t>(noises.size() / 2);
    std::nth_element(noises.begin(), middle, noises.end());
    const auto count = static_cast<double>(blocks.size());
    values.noise_variance = std::max((count * *middle + values.noise_variance) / (count + 1),
                                     least_noise * values.tx * d_level);
}

double grid_tracker::smooth(beliefs& state)
{
    const grid& values = state.values;
    const std::size_t end = values.symbols.size();
    state.channel.reshape(2 * values.rx * values.tx, values.open_cells());
    state.precision.reshape(1, values.open_cells());
    if (d_looks.empty()) { // nothing but silence so far
        std::fill(state.channel.all().begin(), state.channel.all().end(), 0.0F);
        std::fill(state.precision.all().begin(), state.precision.all().end(), 0.0F);
        return 0;
    }
    window_walk walk(*this);
    const double symbol_length = values.fft_size + values.cyclic_prefix;
    const auto step = static_cast<std::size_t>(std::clamp(
        straight_span * std::pow(values.noise_variance, 0.25) / (d_doppler * symbol_length),
        2.0,
        32.0));
    planar before;
    planar after;
    double early = walk.solve(values, values.first, before);
    double sum = 0;
    for (std::size_t first = values.first; first < end;) {
        const std::size_t last = std::min(first + step, end - 1);
        const double late = walk.solve(values, last, after);
        interpolate_channel(before, after, first, last, state);
        for (std::size_t symbol = first; symbol <= last; ++symbol) {
            const double share =
                static_cast<double>(symbol - first) / static_cast<double>(last - first + 1e-9);
            const double error = early + share * share * (late - early);
            state.set_error(symbol, error);
            sum += symbol > first || symbol == values.first ? error : 0;
        }
        std::swap(before, after);
        early = late;
        first = last + 1 == end ? end : last;
    }
    return sum / static_cast<double>(end - values.first);
}

void grid_tracker::review(beliefs& state, span<const std::size_t> symbols)
{
    window_walk walk(*this);
    planar response;
    for (std::size_t i = 0; i < symbols.size() && !d_looks.empty(); ++i) {
        state.set_error(symbols[i], walk.solve(state.values, symbols[i], response));
        interpolate_channel(response, response, symbols[i], symbols[i], state);
    }
}

void grid_tracker::forget_old_looks()
{
    const std::size_t old = d_past - std::min(d_past, past_looks);
    d_looks.erase(d_looks.begin(), d_looks.begin() + static_cast<std::ptrdiff_t>(old));
    d_past -= old;
}

void grid_tracker::commit(beliefs& state, double noise)
{
    d_past = d_looks.size();
    state.values.noise_variance = std::clamp(noise, least_noise * state.values.tx * d_level, 1e6);
}

void grid_tracker::train(beliefs& state, training kind)
{
    const bool preamble = kind == training::preamble;
    const bool orthogonal = kind != training::decoded;
    if (state.channel.length() != state.values.open_cells()) {
        state.channel.reset(2 * state.values.rx * state.values.tx, state.values.open_cells());
    }
    d_basis.forget_profile();
    d_past = 0;
    d_level = 1;
    d_doppler = d_lowest_doppler;
    d_octaves = state.values.training_blocks().empty() ? predicted_octaves : interpolated_octaves;
    // The preamble's antennas overlap, so it can only correct an estimate from the other symbols.
    const std::size_t first = preamble ? 1 : 0;
    observe(state, first, orthogonal);
    if (!d_looks.empty() && d_basis.choose_profile(d_looks[0].bands, d_looks[0].weight)) {
        analyse_looks();
    }
    d_error = smooth(state);
    const double noise = state.values.noise_variance;
    const double measured = noise * observe(state, first, orthogonal) + d_error;
    if (preamble) {
        add_look(state, 0, 1, 1);
        std::rotate(d_looks.begin(), d_looks.end() - !d_looks.empty(), d_looks.end());
    }
    if (!d_looks.empty()) {
        learn_doppler();
    }
    // The preamble's own figure counts fading and a settling carrier as noise.
    commit(state, std::min(std::sqrt(noise * measured), header_accuracy * measured));
    forget_old_looks();
}

void grid_tracker::assume(const planar& response, double time, double error, double doppler)
{
    d_basis.forget_profile();
    d_looks.clear();
    keep_look(response, time, 1 / error);
    d_past = 1;
    d_level = 1;
    d_doppler = doppler;
    d_octaves = interpolated_octaves;
}

void grid_tracker::estimate(beliefs& state)
{
    forget_old_looks();
    if (state.round > 0) {
        observe(state, state.values.first);
    } else if (const auto blocks = state.values.training_blocks(); !blocks.empty()) {
        observe_training(state, blocks);
    }
    if (state.round > 0 && !d_looks.empty()) {
        if (state.round == 1) {
            learn_profile();
        }
        learn_doppler();
    }
    d_error = smooth(state);
    d_predicted = state.round == 0;
}

double grid_tracker::measure(const beliefs& state)
{
    const double misfit = observe(state, state.values.first);
    if (!d_looks.empty()) {
        learn_doppler();
    }
    return misfit * state.values.noise_variance;
}

void grid_tracker::revise(beliefs& state)
{
    measure(state);
    d_error = smooth(state);
    d_predicted = false;
}

void grid_tracker::confirm(beliefs& state)
{
    const double noise = state.values.noise_variance;
    double left = measure(state);
    if (left > stale_misfit * noise) {
        d_error = smooth(state);
        left = measure(state) + d_error; // a fit explains some of the noise
    } else if (d_predicted) {
        left -= std::min(d_error, most_predicted * left);
    }
    commit(state, (noise + left) / 2);
}

} // namespace gr::mimo::hbkf
