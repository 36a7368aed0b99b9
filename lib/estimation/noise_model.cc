// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/noise_model.h"

#include <numeric>

namespace gr::mimo {
namespace {

//! Noise of less than so many times the usual costs a codeword too little to be worth a term.
constexpr float least_excess = 2.5F;
//! A few loud carriers must not make a block stand out, so a cell counts for no more than this.
constexpr float loudest_cell = 30;
//! Relative to the signal. No mode minds a few times this, and a channel's error reaches it.
constexpr double harmless_noise = 2e-4;
//! The preamble may overstate the noise so many times, if a narrow band holds nearly all of it.
constexpr float most_overstated = 100;

//! The mean power of `count` values of noise exceeds its variance so many times once in 10^5.
float beyond_chance(std::size_t count)
{
    const auto values = static_cast<float>(count);
    return std::max(1 + 4.5F / std::sqrt(values) + 6 / values, least_excess);
}

//! The value that the `share` of them lie under.
float quantile(span<const float> values, double share)
{
    scratch<float> sorted(values.begin(), values.end());
    const auto middle = sorted.begin() +
                        static_cast<std::ptrdiff_t>(share * static_cast<double>(sorted.size() - 1));
    std::nth_element(sorted.begin(), middle, sorted.end());
    return *middle;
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
    scratch<float> excess(blocks);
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
        const float usual = std::max(quantile(levels, 0.25), least); // a hit may cover half of them
        lowest = std::min(lowest, usual);
        for (std::size_t block = 0; block < blocks; ++block) {
            excess[block] = std::max(excess[block], levels[block] / usual);
        }
    }
    d_blocks.clear();
    for (std::size_t block = 0; block < blocks; ++block) {
        if (excess[block] > beyond_chance(length)) {
            scratch<std::size_t> cells(length);
            std::iota(cells.begin(), cells.end(), block * length);
            d_blocks.push_back({block * d_slots, covariance_of(errors, cells, lowest)});
        }
    }
}

void noise_model::find_carriers(const grid& values, const planar& errors, float least)
{
    const std::size_t carriers = values.carriers();
    scratch<std::size_t> cells; // the first of each symbol that has no term
    for (std::size_t symbol = values.first; symbol < values.symbols.size(); ++symbol) {
        if (values.symbols[symbol].noise == 1) {
            cells.push_back((symbol - values.first) * carriers);
        }
    }
    if (cells.empty()) {
        return;
    }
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
                levels[k] += real[k] * real[k] + imag[k] * imag[k];
            }
        }
        usual = std::min(usual, quantile(levels, 0.5) / static_cast<float>(cells.size()));
        for (std::size_t k = 0; k < carriers; ++k) {
            loudest[k] = std::max(loudest[k], levels[k] / static_cast<float>(cells.size()));
        }
    }
    usual = std::max(usual, least);
    d_carriers.clear();
    for (std::size_t k = 0; k < carriers; ++k) {
        if (loudest[k] > usual * beyond_chance(cells.size()) && std::isfinite(loudest[k])) {
            scratch<std::size_t> own = cells;
            std::for_each(own.begin(), own.end(), [k](std::size_t& cell) { cell += k; });
            d_carriers.push_back({k, covariance_of(errors, own, usual)});
        }
    }
}

void noise_model::learn(grid& values, const planar& errors, std::size_t slots, bool certain)
{
    const auto harmless = static_cast<float>(harmless_noise * values.tx / values.noise_variance);
    const float least = std::max(certain ? 1 / most_overstated : 1, harmless);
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

void noise_model::whiten(const small_matrix& covariance, std::size_t cell, const grid& values)
{
    // Each chain is freed of what it predicts of the later ones, and then scaled.
    small_matrix left = covariance;
    const auto subtract = [](planar& rows, int to, int from, std::size_t at, gr_complex share) {
        rows.set(to, at, rows.at(to, at) - share * rows.at(from, at));
    };
    for (int a = 0; a < values.rx; ++a) {
        const double pivot = left(a, a).real();
        for (int b = values.rx - 1; b >= a; --b) {
            const auto share =
                static_cast<gr_complex>(b > a ? left(b, a) / pivot : 1 - 1 / std::sqrt(pivot));
            subtract(d_received, b, a, values.first_cell() + cell, share);
            for (int t = 0; t < values.tx; ++t) {
                subtract(d_channel, b * values.tx + t, a * values.tx + t, cell, share);
            }
            for (int c = a + 1; c < values.rx && b > a; ++c) {
                left(b, c) -= left(b, a) / pivot * left(a, c);
            }
        }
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
            if (carrier != d_carriers.end() && carrier->place == k) {
                whiten(hit ? carrier->covariance + block->covariance : carrier->covariance,
                       cell,
                       values);
                ++carrier;
            } else if (hit) {
                whiten(block->covariance, cell, values);
            }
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
