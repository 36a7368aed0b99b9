// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/radio_model.h"

namespace gr::mimo::ofdm {
namespace {

//! A chain's gain moves if it is off by so many times its variance, which noise is once in 400.
constexpr float moved_gain = 6;
//! A symbol counts as noisier than was thought only beyond this, since its misfit varies.
constexpr double noisy_symbol = 2;
//! Certain symbols may show that the noise is so much less than was thought, as when a narrow band
//! holds nearly all of the preamble's.
constexpr float least_when_certain = 0.01F;
//! A prediction's error may be so many times what the estimator expects, and wrong decisions then
//! keep it up for some rounds. This keeps 64-QAM at a Doppler shift of 1e-4 from taking that for
//! noise.
constexpr float unexpected_error = 8;
//! A slope leaks a carrier into the others by the inverse of their distance. So many on each side
//! take 95 % of that power.
constexpr int leaking_carriers = 12;

//! What a gain that rises by one from the start of a symbol's FFT to its end adds to a carrier.
gr_complex leakage(const grid& values, int chain, std::size_t symbol, int carrier)
{
    gr_complex sum;
    const int end = std::min(carrier + leaking_carriers + 1, static_cast<int>(values.carriers()));
    for (int k = std::max(carrier - leaking_carriers, 0); k < end; ++k) {
        if (const auto distance = static_cast<float>(values.bins[carrier] - values.bins[k]);
            k != carrier) {
            sum += values.received.at(chain, symbol * values.carriers() + k) / distance;
        }
    }
    return sum * gr_complex(0, 1 / two_pi);
}

} // namespace

void radio_model::begin(const sync::burst& found)
{
    d_unsteady = found.unsteady;
    d_search.begin(found.quarter_turns);
}

void radio_model::open(const parts& link)
{
    d_link = link;
    d_loops = d_source.save();
    d_acquired = 0;
    d_noise.move_on();
}

void radio_model::remove_slope(beliefs& state, std::size_t symbol)
{
    grid& values = state.values;
    const std::size_t carriers = values.carriers();
    const std::size_t open = (symbol - values.first) * carriers;
    raw_scratch<gr_complex> leaks(values.rx * carriers);
    gr_complex cross;
    float energy = 1e-20F;
    float misfit = 0;
    for (std::size_t i = 0; i < leaks.size(); ++i) {
        const auto chain = static_cast<int>(i / carriers);
        const std::size_t k = i % carriers;
        leaks[i] = leakage(values, chain, symbol, static_cast<int>(k));
        const float weight = 1 / values.relative_noise(symbol * carriers + k);
        const gr_complex scaled = leaks[i] * std::sqrt(state.precision.row(0)[open + k]);
        cross += weight * d_errors.at(chain, open + k) * std::conj(scaled);
        energy += weight * std::norm(scaled);
        misfit +=
            weight * std::norm(d_errors.at(chain, open + k)) / static_cast<float>(leaks.size());
    }
    for (std::size_t i = 0; std::norm(cross) > moved_gain * energy * misfit && i < leaks.size();
         ++i) {
        const std::size_t cell = symbol * carriers + i % carriers;
        values.received.set(
            i / carriers, cell, values.received.at(i / carriers, cell) - cross / energy * leaks[i]);
    }
}

void radio_model::follow_symbol(beliefs& state, std::size_t symbol)
{
    grid& values = state.values;
    grid::symbol_info& info = values.symbols[symbol];
    if (d_unsteady) {
        d_source.remove_gains(values, symbol);
    }
    compare_symbol(state, symbol, d_fit, d_errors);
    const auto carriers = static_cast<float>(values.carriers());
    double excess = 0;
    for (int r = 0; r < values.rx; ++r) {
        excess += d_fit.chains[r].rest() / (carriers * static_cast<float>(values.rx));
    }
    bin_moments agreement;
    d_source.carriers().add_moments(d_fit.products, 0, agreement);
    for (auto& moment : agreement) {
        moment /= excess > noisy_symbol ? excess : 1;
    }
    d_source.follow(info, agreement, values.received, symbol * values.carriers());
    if (d_unsteady) {
        compare_symbol(state, symbol, d_fit, d_errors);
        for (int r = 0; r < values.rx; ++r) {
            const chain_fit& own = d_fit.chains[r];
            const float noise = std::max(own.rest() / carriers, 1.0F);
            if (std::norm(own.gain() - 1.0F) * own.energy > moved_gain * noise &&
                std::norm(own.cross) > own.energy * own.rest()) {
                d_source.gains[r] *= own.gain();
            }
        }
        d_source.remove_gains(values, symbol);
        compare_symbol(state, symbol, d_fit, d_errors);
        remove_slope(state, symbol);
    }
    if (d_unsteady || d_source.is_restless()) {
        compare_symbol(state, symbol, d_fit, d_errors);
    }
}

void radio_model::follow(beliefs& state)
{
    d_source.restore(d_loops);
    for (std::size_t symbol = state.values.first; symbol < state.values.symbols.size(); ++symbol) {
        follow_symbol(state, symbol);
    }
}

void radio_model::compare_all(const beliefs& state)
{
    for (std::size_t symbol = state.values.first; symbol < state.values.symbols.size(); ++symbol) {
        compare_symbol(state, symbol, d_fit, d_errors);
    }
}

bool radio_model::acquire(beliefs& state, std::size_t symbol)
{
    grid& values = state.values;
    const std::size_t end = symbol + d_link.slots;
    for (std::size_t each = symbol; each < end; ++each) { // with no measurement, it predicts
        d_source.follow(values.symbols[each], {}, values.received, each * values.carriers());
        d_source.remove_gains(values, each);
    }
    bool fits = true;
    if (!values.symbols[symbol].is_training) {
        beliefs block = state.excerpt(symbol, d_link.slots);
        fits = d_search.find(block, *d_link.detector, d_link.levels).fits;
        const std::size_t first = symbol * values.carriers();
        values.sent.copy_columns(block.values.sent, 0, block.values.cells(), first);
        values.variances.copy_columns(block.values.variances, 0, block.values.cells(), first);
    }
    for (std::size_t each = symbol; each < end && fits; ++each) {
        follow_symbol(state, each);
    }
    d_acquired = end - values.first;
    return fits;
}

bool radio_model::learn_from_training(beliefs& state, std::size_t preambles)
{
    grid& values = state.values;
    beliefs blocks = state.excerpt(preambles, values.symbols.size() - preambles);
    compare_all(blocks);
    d_noise.learn(blocks.values, d_errors, d_link.slots, least_when_certain);
    values.carrier_noise = blocks.values.carrier_noise;
    std::copy(
        blocks.values.symbols.begin(), blocks.values.symbols.end(), &values.symbols[preambles]);
    return !d_noise.is_white();
}

void radio_model::estimate(beliefs& state)
{
    grid& values = state.values;
    if (state.round > 0) {
        follow(state);
        d_noise.learn(values, d_errors, d_link.slots, d_least);
    }
    d_link.channel->estimate(state);
    if (state.round == 0) {
        const float last = state.precision.row(0)[values.open_cells() - 1];
        const float predicted = 1 - last * static_cast<float>(values.noise_variance);
        d_least = 1 + unexpected_error * predicted * predicted;
    }
    const bool acquires = state.round == 0 && d_unsteady;
    while (acquires && values.first + d_acquired < values.symbols.size()) {
        acquire(state, values.first + d_acquired);
    }
    // What was only the channel's error has now gone.
    if (acquires || (state.round > 0 && !d_noise.is_white())) {
        compare_all(state);
        d_noise.learn(values, d_errors, d_link.slots, d_least);
    }
}

void radio_model::conclude(beliefs& state, bool passed)
{
    follow(state);
    d_noise.learn(state.values, d_errors, d_link.slots, d_least);
    if (passed && !d_noise.is_white()) {
        d_link.channel->revise(state);
        compare_all(state);
        d_noise.learn(state.values, d_errors, d_link.slots, d_least * least_when_certain);
    }
    d_link.channel->confirm(state);
}

} // namespace gr::mimo::ofdm
