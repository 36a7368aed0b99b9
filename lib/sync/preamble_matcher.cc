// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_matcher.h"

#include <gnuradio/mimo/api.h>

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::mimo::sync {
namespace {

//! A long period has hundreds of carrier offsets to try, so each is tried on this many bins.
constexpr int largest_search = 256;

// Log-likelihood ratios against noise. A plausible burst is worth trying its header.
constexpr double plausible_score = 9;
constexpr double certain_score = 22;
constexpr double certain_repetition = 25;

// Shares of an antenna's energy that repeat: on a clean preamble, and at most on noise.
constexpr double clean_share = 0.85;
constexpr double idle_share = 1.7 / preamble::repeats;

} // namespace

preamble_matcher::preamble_matcher(const preamble& shape, int rx)
    : d_shape(shape),
      d_search_size(std::min(shape.period, largest_search)),
      d_folded(rx, std::vector<gr_complex>(shape.period)),
      d_forward(shape.period),
      d_inverse(shape.period),
      d_search_inverse(d_search_size)
{
    for (int antenna = 0; antenna < shape.tx; ++antenna) {
        d_sequences.push_back(shape.spectrum(antenna));
    }
}

double preamble_matcher::fold(const sample_buffer& buffer, const repetition& found)
{
    const int period = d_shape.period;
    const std::complex<double> step = turn(-found.rotation / period);
    gr_complex* folded = d_forward.get_inbuf();
    std::array<double, max_antennas> shares{};
    std::array<double, max_antennas> filled{};
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const auto samples = buffer.read(antenna, found.start, d_shape.length());
        const auto mean =
            static_cast<gr_complex>(std::accumulate(samples.begin(),
                                                    samples.end(),
                                                    std::complex<double>{},
                                                    [](auto sum, gr_complex value) {
                                                        return sum + std::complex<double>(value);
                                                    }) /
                                    static_cast<double>(samples.size()));
        std::fill_n(folded, period, gr_complex{});
        std::complex<double> phasor = 1;
        double whole = 1e-300;
        for (int repeat = 0; repeat < preamble::repeats; ++repeat) {
            for (int n = 0; n < period; ++n, phasor *= step) {
                const gr_complex value = samples[repeat * period + n] - mean;
                folded[n] += preamble::signs[repeat] * value * static_cast<gr_complex>(phasor);
                whole += std::norm(value);
            }
        }
        d_forward.execute();

        double energy = 0;
        double squares = 1e-300;
        // Keeping the phases alone makes coloured noise and tones as harmless as white noise.
        for (int bin = 0; bin < period; ++bin) {
            const std::complex<double> value = d_forward.get_outbuf()[bin];
            const double size = std::sqrt(std::norm(value));
            energy += size * size;
            squares += std::pow(size, 4);
            d_folded[antenna][bin] =
                size > 0 ? static_cast<gr_complex>(value / size) : gr_complex{};
        }
        filled[antenna] = energy * energy / squares;
        shares[antenna] = energy / (whole * d_shape.length());
    }

    // Beside a clean antenna, unconnected ones would only dilute the proof.
    const double best = *std::max_element(shares.begin(), shares.end());
    double strength = found.strength;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        if (best > clean_share && shares[antenna] < idle_share) {
            std::fill(d_folded[antenna].begin(), d_folded[antenna].end(), gr_complex{});
            filled[antenna] = 0;
            strength = best;
        }
    }
    d_filled_bins = *std::max_element(filled.begin(), filled.end());
    return strength;
}

double preamble_matcher::independent_antennas() const
{
    // Antennas that hear the same thing count as one.
    double energy = 0;
    double overlaps = 0;
    for (std::size_t a = 0; a < d_folded.size(); ++a) {
        for (std::size_t b = 0; b <= a; ++b) {
            gr_complex overlap;
            for (int bin = 0; bin < d_shape.period; ++bin) {
                overlap += d_folded[a][bin] * std::conj(d_folded[b][bin]);
            }
            energy += a == b ? overlap.real() : 0.0;
            overlaps += (a == b ? 1.0 : 2.0) * std::norm(overlap);
        }
    }
    return overlaps > 0 ? energy * energy / overlaps : 1;
}

void preamble_matcher::measure_profile(int shift, gr::fft::fft_complex_rev& inverse, int size)
{
    // Both sizes are powers of two, so masks wrap the bins.
    const auto bins = static_cast<unsigned>(d_shape.period - 1);
    d_profile.assign(size, 0);
    for (const auto& received : d_folded) {
        for (const auto& sent : d_sequences) {
            for (int bin = -size / 2; bin < size / 2; ++bin) {
                inverse.get_inbuf()[bin & (size - 1)] =
                    received[(bin + shift) & bins] * std::conj(sent[bin & bins]);
            }
            inverse.execute();
            for (int delay = 0; delay < size; ++delay) {
                d_profile[delay] += std::norm(inverse.get_outbuf()[delay]);
            }
        }
    }
    const double mean = std::accumulate(d_profile.begin(), d_profile.end(), 0.0) / size;
    for (double& power : d_profile) {
        power = mean > 0 ? power / mean : 0;
    }
}

preamble_matcher::cluster preamble_matcher::find_cluster() const
{
    // Under noise each power is a mean of `d_looks` unit exponentials.
    const auto size = static_cast<int>(d_profile.size());
    const int width = d_shape.delay_spread * size / d_shape.period + 2;
    const double hurdle = 1 + 2 / std::sqrt(d_looks);
    const auto surprise = [&](int delay) {
        const double power = d_profile[wrap(delay, size)];
        return power > hurdle ? d_looks * (power - 1 - std::log(power)) : 0.0;
    };

    // A few strong paths, or many weak ones that lift the whole stretch. More delays give noise
    // more chances to add up to the first kind.
    const double filled = std::min(2.0 * d_shape.highest_bin / size, 1.0);
    cluster sparse;
    cluster dense;
    double surprises = 0;
    double energy = 0;
    for (int last = -size / 2; last < size / 2 + width; ++last) {
        const bool full = last - width >= -size / 2;
        surprises += surprise(last) - (full ? surprise(last - width) : 0);
        energy += d_profile[wrap(last, size)] - (full ? d_profile[wrap(last - width, size)] : 0);
        sparse = surprises > sparse.score + 1e-9 ? cluster{surprises, last - width + 1} : sparse;
        dense = energy > dense.score ? cluster{energy, last - width + 1} : dense;
    }
    sparse.score -= width / 4.0;
    const double inside = std::max(dense.score / width, 1.0);
    const double outside = std::max((size - inside * width) / (size - width), 1e-3);
    dense.score =
        -filled * d_looks * (width * std::log(inside) + (size - width) * std::log(outside));
    return sparse.score > dense.score ? sparse : dense;
}

int preamble_matcher::first_path(const cluster& paths) const
{
    const auto power = [&](int delay) { return d_profile[wrap(delay, d_shape.period)]; };
    int strongest = paths.first;
    for (int delay = paths.first; delay < paths.first + d_shape.delay_spread + 2; ++delay) {
        strongest = power(delay) > power(strongest) ? delay : strongest;
    }
    const double chance = 1 + 5 / std::sqrt(d_looks);
    const double strong = std::max(chance, 0.2 * power(strongest));
    int delay = paths.first;
    while (delay < strongest && (power(delay) < strong || power(delay) < power(delay + 1))) {
        ++delay;
    }
    return signed_bin(strongest, d_shape.period) - (strongest - delay);
}

std::optional<burst> preamble_matcher::match(const sample_buffer& buffer, const repetition& found)
{
    const double strength = fold(buffer, found);
    d_looks = d_shape.tx * independent_antennas();
    const int period = d_shape.period;
    const auto lowest = static_cast<int>(std::ceil(-widest_cfo * period - found.rotation));
    const auto highest = static_cast<int>(std::floor(widest_cfo * period - found.rotation));
    double best_score = 0;
    int best_shift = 0;
    for (int shift = lowest; shift <= highest; ++shift) {
        measure_profile(shift, d_search_inverse, d_search_size);
        if (const double score = find_cluster().score; score > best_score) {
            best_score = score;
            best_shift = shift;
        }
    }
    // A nearly perfect repetition needs little more proof.
    if (best_score < (strength > 0.7 ? plausible_score / 3 : plausible_score)) {
        return std::nullopt;
    }

    measure_profile(best_shift, d_inverse, period);
    const cluster paths = find_cluster();
    burst result;
    result.start = found.start + first_path(paths);
    result.cfo = (found.rotation + best_shift) / period;
    // A short period cannot prove much on a channel of rank one, but a clean, wide repetition can.
    const bool unmistakable = strength > clean_share && d_filled_bins > 0.6 * d_shape.highest_bin;
    const double repetition = strength * strength * (preamble::repeats - 1) * period;
    result.certain = unmistakable || (std::min(paths.score, best_score) > certain_score &&
                                      repetition > certain_repetition);
    return result;
}

} // namespace gr::mimo::sync
