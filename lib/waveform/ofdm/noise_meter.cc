// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/noise_meter.h"

#include "support/vector_maths.h"

namespace gr::mimo::ofdm {
namespace {

//! Runs of carriers, spread over the band. With 16 symbols each, they measure the noise to 0.15 dB.
constexpr std::size_t most_runs = 4;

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
        for (std::size_t symbol = first; symbol < first + d_slots; ++symbol) {
            const planar_view received = values.received.view(symbol * carriers);
            const planar_view sent = values.sent.view(symbol * carriers);
            float* const real = d_rough.row(2 * pair);
            float* const imag = d_rough.row(2 * pair + 1);
            const std::size_t r = pair / values.tx;
            const std::size_t t = pair % values.tx;
#pragma omp simd
            for (std::size_t k = 0; k < carriers; ++k) {
                real[k] += received.row(2 * r)[k] * sent.row(2 * t)[k] +
                           received.row(2 * r + 1)[k] * sent.row(2 * t + 1)[k];
                imag[k] += received.row(2 * r + 1)[k] * sent.row(2 * t)[k] -
                           received.row(2 * r)[k] * sent.row(2 * t + 1)[k];
            }
        }
    }
    d_basis.synthesise(d_basis.analyse(d_basis.to_bands(d_rough)), d_smooth);
    for (std::size_t row = 0; row < d_rough.rows(); ++row) {
        const span<float> left(d_rough.row(row), carriers);
        std::transform(left.begin(), left.end(), d_smooth.row(row), left.begin(), std::minus<>());
        // Each antenna sends unit power in each slot, on average.
        d_sums.energies[row / 2 / values.tx] += dot(left, left) / static_cast<float>(d_slots);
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
    // What a channel that changes along a straight line does not explain is noise.
    const std::size_t all = divide_up(values.carriers(), widest_vector);
    const std::size_t runs = std::min(all, most_runs);
    for (std::size_t run = 0; run < runs && static_cast<int>(symbols.size()) > 2 * values.tx;
         ++run) {
        fit_lines(values, symbols, (2 * run + 1) * all / (2 * runs) * widest_vector, d_sums);
    }
}

} // namespace gr::mimo::ofdm
