// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/training_drift.h"

namespace gr::mimo::ofdm {
namespace {

//! Fading turns neighbouring carriers alike, so each antenna counts as so many independent values.
constexpr double independent_paths = 3;

//! Sums over pairs of blocks of z conj(z'), where z is a received value without its training.
struct block_products {
    planar products; //!< along the carriers
    double energy = 0;
    double lag = 0; //!< in samples
    int pairs = 0;
};

block_products compare_blocks(const grid& values)
{
    const scratch<grid::run> blocks = values.training_blocks();
    const std::size_t carriers = values.carriers();
    block_products sums;
    sums.products.reset(2, carriers);
    const auto seen = [&](int chain, std::size_t cell) {
        return values.received.at(chain, cell) * std::conj(values.sent.at(0, cell));
    };
    for (std::size_t index = 1; index < blocks.size(); ++index) {
        const std::size_t step = blocks[index].first - blocks[index - 1].first;
        if (step != blocks[1].first - blocks[0].first) { // the last block may come sooner
            break;
        }
        const std::size_t first = blocks[index].first * carriers;
        for (int r = 0; r < values.rx; ++r) {
            for (std::size_t n = 0; n < blocks[index].count * carriers; ++n) {
                const gr_complex late = seen(r, first + n);
                const gr_complex early = seen(r, first + n - step * carriers);
                sums.products.set(
                    0, n % carriers, sums.products.at(0, n % carriers) + late * std::conj(early));
                sums.energy += (std::norm(late) + std::norm(early)) / 2;
            }
        }
        sums.lag =
            values.symbols[blocks[index].first].time - values.symbols[blocks[index - 1].first].time;
        ++sums.pairs;
    }
    return sums;
}

//! The part of a `measured` error that a Kalman filter takes.
double weigh(double measured, double variance, double& doubt)
{
    const double gain = doubt / (doubt + variance);
    doubt *= 1 - gain;
    return gain * measured;
}

} // namespace

void training_drift::remove(demodulator& source, grid& values)
{
    const block_products sums = compare_blocks(values);
    bin_moments moments;
    source.carriers().add_moments(sums.products, 0, moments);
    const double weight = std::abs(moments[0]);
    if (!std::isnormal(weight)) {
        return;
    }
    const std::complex<double> back = std::conj(moments[0]) / (weight * weight);
    const double centre = (moments[1] * back).real();
    const double spread = (moments[2] * back).real() - centre * centre;
    if (spread <= 0) {
        return;
    }
    // Noise in a block adds to one pair what it takes from the next, and fading does not.
    const double cells =
        static_cast<double>(values.training_blocks()[0].count * values.carriers()) * values.rx;
    const double noise = values.noise_variance * cells * sums.pairs;
    const double faded = std::max(sums.energy - noise - weight, 0.0);
    const double radians = sums.energy / (weight * weight * sums.pairs) *
                           (noise / (cells * sums.pairs) + faded / (independent_paths * values.rx));
    const double cycles = radians / std::pow(two_pi * sums.lag, 2) + 1e-18;
    const double size = values.fft_size;
    const double timing = weigh(-(moments[1] * back).imag() / spread * size / (two_pi * sums.lag),
                                cycles * size * size / spread,
                                d_timing_doubt);
    const double turning = std::arg(moments[0]) / (two_pi * sums.lag) + centre * timing / size;
    source.add_rates(weigh(turning, cycles, d_phase_doubt), timing);
    for (std::size_t symbol = values.first; symbol < values.symbols.size(); ++symbol) {
        source.follow(values.symbols[symbol], {}, values.received, symbol * values.carriers());
    }
}

} // namespace gr::mimo::ofdm
