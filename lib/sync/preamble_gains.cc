// SPDX-License-Identifier: GPL-3.0-or-later
// The fit of a preamble whose gain changes.
#include "sync/preamble_fit.h"

namespace gr::mimo::sync {
namespace {

//! The correlation coefficient of a period's clean samples with those of the one before it.
std::complex<double> coherence(const preamble& pattern, span<const gr_complex> centred, int later)
{
    const auto part = [&](int k) {
        return centred.subspan(k * pattern.period + pattern.delay_spread, pattern.clean_samples());
    };
    const double energies = double{inner(part(later), part(later)).real()} *
                            inner(part(later - 1), part(later - 1)).real();
    return std::complex<double>(inner(part(later), part(later - 1))) *
           (preamble::signs[later] * preamble::signs[later - 1] / std::sqrt(energies + 1e-300));
}

//! Gives each piece of each period the gain of the period `model`, apart from the `rotation`.
void level_periods(const preamble& pattern, span<gr_complex> centred, int model, double rotation)
{
    constexpr int pieces = 3;
    const int each = pattern.clean_samples() / pieces;
    for (int index = 0; index < preamble::repeats * pieces; ++index) {
        const int k = index / pieces;
        const int piece = index % pieces;
        const int first = pattern.delay_spread + piece * each;
        const auto own = centred.subspan(k * pattern.period + first, each);
        const gr_complex gain =
            inner(centred.subspan(model * pattern.period + first, each), own) *
            static_cast<gr_complex>(turn(rotation * (k - model))) *
            (preamble::signs[k] * preamble::signs[model] / (inner(own, own).real() + 1e-37F));
        const int end = piece + 1 < pieces ? first + each : pattern.period;
        for (int n = piece > 0 ? first : 0; n < end; ++n) {
            centred[k * pattern.period + n] *= gain;
        }
    }
}

} // namespace

void steady_preamble(const preamble& pattern, sample_buffer& samples, burst& found)
{
    fit_preamble(pattern, samples, found);
    const auto shift = [&](int antenna, float sign) {
        const span<gr_complex> own = samples.write(antenna, found.start, pattern.length());
        for (gr_complex& sample : own) {
            sample += sign * found.dc(antenna);
        }
        return own;
    };
    std::array<span<gr_complex>, max_antennas> centred{};
    std::array<std::complex<double>, preamble::repeats> turns{};
    std::array<double, preamble::repeats> information{}; //!< about the SNR of each pair of periods
    for (int antenna = 0; antenna < samples.streams(); ++antenna) {
        centred[antenna] = shift(antenna, -1);
        for (int k = 1; k < preamble::repeats; ++k) {
            const std::complex<double> own = coherence(pattern, centred[antenna], k);
            const double weight = 1 / (1 - std::norm(own) + 1 / highest_useful_snr);
            turns[k] += weight * own;
            information[k] += weight * std::norm(own);
        }
    }
    const double most = *std::max_element(information.begin(), information.end());
    int model = preamble::repeats - 1;
    while (information[model] < most / 2) {
        --model;
    }
    const double before = found.cfo * pattern.period;
    const double change = std::arg(turns[model] * turn(-before)) / two_pi;
    for (int antenna = 0; antenna < samples.streams(); ++antenna) {
        constexpr double mostly_signal =
            0.5; // gains that were fitted to noise would make it repeat
        if (std::norm(coherence(pattern, centred[antenna], model)) > mostly_signal) {
            level_periods(pattern, centred[antenna], model, before + change);
        }
        shift(antenna, 1);
    }
    found.cfo += change / pattern.period;
    fit_preamble(pattern, samples, found);
    // The carrier may go on moving by as much again.
    found.cfo_variance += std::pow(change / pattern.period, 2);
}

} // namespace gr::mimo::sync
