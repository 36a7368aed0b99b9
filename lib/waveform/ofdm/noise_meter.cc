// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/noise_meter.h"

#include "support/vector_maths.h"

namespace gr::mimo::ofdm {
namespace {

//! With 16 symbols each, so many carriers measure the noise to about 0.2 dB.
constexpr std::size_t most_carriers = 32;

using column = std::array<gr_complex, noise_meter::most_symbols>;

//! Removes from `values` all that lies along the orthonormal `basis`. Returns the energy left.
float project_out(span<const column> basis, column& values)
{
    for (const column& direction : basis) {
        add_scaled(direction, -inner(values, direction), 0, 0, values);
    }
    return inner(values, values).real();
}

} // namespace

noise_meter::noise_meter(const layout& frame_layout)
    : d_slots(frame_layout.code().slots()),
      d_basis(
          frame_layout.bins(), frame_layout.config().fft_size, frame_layout.config().cyclic_prefix)
{
}

void noise_meter::add(const sums& more)
{
    for (std::size_t chain = 0; chain < more.energies.size(); ++chain) {
        d_sums.energies[chain] += more.energies[chain];
    }
    d_sums.freedom += more.freedom;
}

void noise_meter::add_header(const grid& values, std::size_t first)
{
    for (; first < values.symbols.size(); first += d_slots) {
        if (!values.is_drowned(first)) {
            add_block(values, first);
        }
    }
}

// A block gives one noisy channel value for each carrier and pair. What no path within the prefix
// explains of those is noise.
void noise_meter::add_block(const grid& values, std::size_t first)
{
    const std::size_t carriers = values.carriers();
    const int pairs = values.rx * values.tx;
    d_rough.reset(2 * pairs, carriers);
    for (int pair = 0; pair < pairs; ++pair) {
        for (std::size_t k = 0; k < carriers; ++k) {
            gr_complex sum;
            for (std::size_t symbol = first; symbol < first + d_slots; ++symbol) {
                sum += values.received.at(pair / values.tx, symbol * carriers + k) *
                       std::conj(values.sent.at(pair % values.tx, symbol * carriers + k));
            }
            d_rough.set(pair, k, sum);
        }
    }
    d_basis.synthesise(d_basis.analyse(d_basis.to_bands(d_rough)), d_smooth);
    for (int pair = 0; pair < pairs; ++pair) {
        for (std::size_t k = 0; k < carriers; ++k) {
            // Each antenna sends unit power in each slot, on average.
            d_sums.energies[pair / values.tx] +=
                std::norm(d_rough.at(pair, k) - d_smooth.at(pair, k)) / static_cast<float>(d_slots);
        }
    }
    const double fitted = static_cast<double>(d_basis.powers().size()) / d_basis.width();
    d_sums.freedom += static_cast<double>(values.tx * carriers) * (1 - fitted);
}

void noise_meter::add_payload(const grid& values, double doppler)
{
    // Over so many Doppler cycles, a straight line leaves 40 dB less than the channel's power.
    constexpr double straight = 0.1;
    const double allowed = straight / (doppler * (values.fft_size + values.cyclic_prefix) + 1e-9);
    const std::size_t length =
        std::min(static_cast<std::size_t>(std::max(allowed, 2.0 * values.tx + 2)), most_symbols);
    const std::size_t terms = values.sent.rows();
    const std::size_t stretches = divide_up(most_symbols - terms, length - terms);
    std::size_t end = values.symbols.size();
    for (std::size_t index = 0; index < stretches && end > values.first; ++index) {
        const std::size_t first = end - std::min(end - values.first, length);
        add_stretch(values, first, std::exchange(end, first));
    }
}

void noise_meter::add_stretch(const grid& values, std::size_t first, std::size_t end)
{
    scratch<std::size_t> symbols;
    for (std::size_t symbol = first; symbol < end; ++symbol) {
        if (!values.is_drowned(symbol)) {
            symbols.push_back(symbol);
        }
    }
    const std::size_t step = divide_up(values.carriers(), most_carriers);
    for (std::size_t k = 0;
         k < values.carriers() && static_cast<int>(symbols.size()) > 2 * values.tx;
         k += step) {
        add_carrier(values, symbols, k);
    }
}

// What a channel that changes along a straight line does not explain is noise.
void noise_meter::add_carrier(const grid& values,
                              span<const std::size_t> symbols,
                              std::size_t carrier)
{
    const auto along_time = [&](const planar& rows, int signal, bool sloped) {
        column own{};
        for (std::size_t i = 0; i < symbols.size(); ++i) {
            const float time = static_cast<float>(symbols[i] - symbols[0]) / most_symbols - 0.5F;
            own[i] =
                rows.at(signal, symbols[i] * values.carriers() + carrier) * (sloped ? time : 1);
        }
        return own;
    };
    scratch<column> basis;
    basis.reserve(2 * values.tx);
    for (int term = 0; term < 2 * values.tx; ++term) {
        column direction = along_time(values.sent, term % values.tx, term >= values.tx);
        if (const float energy = project_out(basis, direction); energy > 1e-4F) {
            add_scaled(direction, 1 / std::sqrt(energy), 0, 0, basis.emplace_back());
        }
    }
    for (int chain = 0; chain < values.rx; ++chain) {
        column received = along_time(values.received, chain, false);
        d_sums.energies[chain] += project_out(basis, received);
    }
    d_sums.freedom += static_cast<double>(symbols.size() - basis.size());
}

} // namespace gr::mimo::ofdm
