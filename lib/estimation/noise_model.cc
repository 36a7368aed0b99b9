// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/noise_model.h"

#include "support/ranked.h"
#include "support/vector_maths.h"

#include <numeric>

namespace gr::mimo {
namespace {

//! Noise of less than so many times the usual costs a codeword too little to be worth a term.
constexpr float least_excess = 2.5F;
//! The error of a channel in fast fading makes a carrier stand out by up to so many times more.
constexpr float proven_excess = 2;
//! From one block to the next, fading raises the error by less than this.
constexpr float sudden_rise = 4;
//! Over so many symbols a channel's error follows a straight line.
constexpr std::size_t most_fitted = 32;
//! A few loud carriers must not make a block stand out, so a cell counts for no more than this.
constexpr float loudest_cell = 30;
//! Relative to the signal. No mode minds a few times this, and a channel's error reaches it.
constexpr double harmless_noise = 2e-4;

//! The mean power of `count` values of noise exceeds its variance so many times once in 10^5.
float beyond_chance(std::size_t count)
{
    const auto values = static_cast<float>(count);
    return std::max(1 + 4.5F / std::sqrt(values) + 6 / values, least_excess);
}

//! The level that the `share` of them lie under, but no less than `least`.
float usual_level(span<const float> levels, double share, float least)
{
    if (*std::max_element(levels.begin(), levels.end()) < least_excess * least) {
        return least; // none could stand out
    }
    return std::max(
        ranked(levels, static_cast<std::size_t>(share * static_cast<double>(levels.size() - 1))),
        least);
}

//! Marks the runs of levels over `limit` that begin or end suddenly. The error of a channel that
//! fades away from its prediction grows slowly, and is no noise.
void mark_sudden(span<const float> levels, float limit, span<std::uint8_t> marks)
{
    for (std::size_t first = 0, end = 0; first < levels.size(); first = end + 1) {
        bool sudden = false;
        for (end = first; end < levels.size() && levels[end] > limit; ++end) {
            const float before = levels[end > 0 ? end - 1 : end];
            const float after = levels[std::min(end + 1, levels.size() - 1)];
            sudden = sudden || levels[end] > sudden_rise * std::min(before, after);
        }
        std::fill(marks.begin() + first, marks.begin() + (sudden ? end : first), 1);
    }
}

//! The power of the errors in some `cells` of one carrier, on the chain that has most, less what a
//! channel that is a little off would explain. With too few cells to tell, it is all of it.
float unexplained(const grid& values, const planar& errors, span<const std::size_t> cells)
{
    const std::size_t count = std::min(cells.size(), most_fitted);
    const bool fitted = static_cast<int>(count) >= 3 * values.tx;
    float most = 0;
    for (int r = 0; r < values.rx; ++r) {
        std::array<gr_complex, most_fitted> left{};
        for (std::size_t i = 0; i < count; ++i) {
            left[i] = errors.at(r, cells[cells.size() - count + i]);
        }
        // The error of a prediction grows along the symbols.
        for (int t = 0; t < values.tx && fitted; ++t) {
            std::array<gr_complex, most_fitted> sent{};
            for (std::size_t i = 0; i < count; ++i) {
                sent[i] = values.sent.at(t, values.first_cell() + cells[cells.size() - count + i]) *
                          static_cast<float>(i + 1);
            }
            add_scaled(sent, -inner(left, sent) / (inner(sent, sent).real() + 1e-9F), 0, 0, left);
        }
        most = std::max(most, inner(left, left).real() / static_cast<float>(count));
    }
    return most;
}

//! The mean of e e^H over some `cells`, where the noise is as a rule `usual`.
small_matrix covariance_of(const planar& errors, span<const std::size_t> cells, float usual)
{
    const auto rx = static_cast<int>(errors.rows() / 2);
    const auto count = static_cast<double>(cells.size());
    // Few cells cannot show a direction well, nor that the noise is less in any than elsewhere.
    const double trust = 1 / (1 + std::pow(rx / count, 2));
    small_matrix covariance(rx, rx);
    for (int a = 0; a < rx; ++a) {
        for (int b = 0; b <= a; ++b) {
            std::complex<double> sum;
            for (const std::size_t cell : cells) {
                sum += errors.at(a, cell) * std::conj(errors.at(b, cell));
            }
            sum /= count * usual;
            covariance(a, b) = a == b ? sum.real() + 0.5 : trust * sum;
            covariance(b, a) = std::conj(covariance(a, b));
        }
    }
    return covariance;
}

float mean_level(const small_matrix& covariance)
{
    return static_cast<float>(covariance.diagonal().real().mean());
}

} // namespace

void noise_model::clear(grid& values)
{
    values.carrier_noise.clear();
    for (grid::symbol_info& symbol : values.symbols) {
        symbol.noise = 1;
    }
    d_blocks.clear();
    d_carriers.clear();
}

void noise_model::find_blocks(const grid& values, const planar& errors, float least)
{
    const std::size_t length = d_slots * values.carriers();
    const std::size_t blocks = values.open_cells() / length;
    scratch<float> levels(blocks);
    scratch<std::uint8_t> hit(blocks);
    float lowest = std::numeric_limits<float>::max();
    for (int r = 0; r < values.rx; ++r) {
        for (std::size_t block = 0; block < blocks; ++block) {
            const float* real = errors.row(2 * r) + block * length;
            const float* imag = errors.row(2 * r + 1) + block * length;
            float sum = 0;
#pragma omp simd reduction(+ : sum)
            for (std::size_t n = 0; n < length; ++n) {
                const float power = real[n] * real[n] + imag[n] * imag[n];
                sum += power < loudest_cell ? power : loudest_cell;
            }
            levels[block] = sum / static_cast<float>(length);
        }
        // A hit may cover half of the blocks.
        const float usual = usual_level(levels, 0.25, least);
        lowest = std::min(lowest, usual);
        mark_sudden(levels, usual * beyond_chance(length), hit);
    }
    d_blocks.clear();
    for (std::size_t block = 0; block < blocks; ++block) {
        if (hit[block]) {
            scratch<std::size_t> cells(length);
            std::iota(cells.begin(), cells.end(), block * length);
            d_blocks.emplace_back(block * d_slots, covariance_of(errors, cells, lowest));
        }
    }
}

void noise_model::find_carriers(const grid& values, const planar& errors, float least)
{
    const std::size_t carriers = values.carriers();
    scratch<std::size_t> cells; // the first of each symbol that has no term
    cells.reserve(values.symbols.size());
    for (std::size_t symbol = values.first; symbol < values.symbols.size(); ++symbol) {
        if (values.symbols[symbol].noise == 1) {
            cells.push_back((symbol - values.first) * carriers);
        }
    }
    if (cells.empty()) {
        return;
    }
    const float share = 1 / static_cast<float>(cells.size());
    scratch<float> loudest(carriers);
    scratch<float> levels(carriers);
    float usual = std::numeric_limits<float>::max();
    for (int r = 0; r < values.rx; ++r) {
        std::fill(levels.begin(), levels.end(), 0.0F);
        for (const std::size_t first : cells) {
            const float* real = errors.row(2 * r) + first;
            const float* imag = errors.row(2 * r + 1) + first;
#pragma omp simd
            for (std::size_t k = 0; k < carriers; ++k) {
                levels[k] += share * (real[k] * real[k] + imag[k] * imag[k]);
            }
        }
        usual = std::min(usual, usual_level(levels, 0.5, least));
        for (std::size_t k = 0; k < carriers; ++k) {
            loudest[k] = std::max(loudest[k], levels[k]);
        }
    }
    d_carriers.clear();
    const auto cells_of = [&](std::size_t carrier) {
        scratch<std::size_t> own = cells;
        std::for_each(own.begin(), own.end(), [=](std::size_t& cell) { cell += carrier; });
        return own;
    };
    // One carrier must prove an interferer. It then leaks into others, for which less is enough.
    const float limit = usual * beyond_chance(cells.size());
    const auto worst = std::max_element(loudest.begin(), loudest.end());
    if (!(*worst > proven_excess * limit) || !std::isfinite(*worst) ||
        unexplained(values, errors, cells_of(worst - loudest.begin())) < proven_excess * limit) {
        return;
    }
    for (std::size_t k = 0; k < carriers; ++k) {
        if (loudest[k] > limit) {
            d_carriers.emplace_back(k, covariance_of(errors, cells_of(k), usual));
        }
    }
}

void noise_model::learn(grid& values, const planar& errors, std::size_t slots, float least)
{
    const auto harmless = static_cast<float>(harmless_noise * values.tx / values.noise_variance);
    least = std::max(least, harmless);
    d_slots = slots;
    find_blocks(values, errors, least);
    const auto open = span<grid::symbol_info>(values.symbols).subspan(values.first);
    for (grid::symbol_info& symbol : open) {
        symbol.noise = 1;
    }
    for (const term& block : d_blocks) {
        for (grid::symbol_info& symbol : open.subspan(block.place, slots)) {
            symbol.noise = mean_level(block.covariance);
        }
    }
    find_carriers(values, errors, least);
    values.carrier_noise.assign(d_carriers.empty() ? 0 : values.carriers() + widest_vector, 0);
    for (const term& carrier : d_carriers) {
        values.carrier_noise[carrier.place] = std::max(mean_level(carrier.covariance) - 1, 0.0F);
    }
}

void noise_model::whiten(span<const gr_complex> whitening, std::size_t cell, const grid& values)
{
    // A chain mixes only those before it, so the last goes first.
    const auto mix = [&](planar& rows, int stride, int offset, std::size_t column) {
        for (int a = values.rx - 1; a >= 0; --a) {
            gr_complex sum;
            for (int b = 0; b <= a; ++b) {
                sum += whitening[a * values.rx + b] * rows.at(b * stride + offset, column);
            }
            rows.set(a * stride + offset, column, sum);
        }
    };
    mix(d_received, 1, 0, values.first_cell() + cell);
    for (int t = 0; t < values.tx; ++t) {
        mix(d_channel, values.tx, t, cell);
    }
}

void noise_model::detect(beliefs& state, symbol_detector& detector)
{
    if (is_white()) {
        detector.detect(state);
        return;
    }
    const grid& values = state.values;
    d_received = values.received;
    d_channel = state.channel;
    auto block = d_blocks.begin();
    for (std::size_t symbol = 0; symbol < values.symbols.size() - values.first; ++symbol) {
        block += block != d_blocks.end() && block->place + d_slots <= symbol ? 1 : 0;
        const bool hit = block != d_blocks.end() && block->place <= symbol;
        auto carrier = d_carriers.begin();
        for (std::size_t k = 0; k < values.carriers(); ++k) {
            const std::size_t cell = symbol * values.carriers() + k;
            const bool narrow = carrier != d_carriers.end() && carrier->place == k;
            if (narrow && hit) {
                whiten(sync::whitening_for(carrier->covariance + block->covariance), cell, values);
            } else if (narrow || hit) {
                whiten((hit ? block : carrier)->whitening, cell, values);
            }
            carrier += narrow ? 1 : 0;
        }
    }
    const auto exchange = [&] {
        std::swap(state.values.received, d_received);
        std::swap(state.channel, d_channel);
    };
    exchange();
    detector.detect(state);
    exchange();
}

} // namespace gr::mimo
