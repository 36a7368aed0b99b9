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

// Log-likelihood ratios against noise, so noise passes for a burst in about one of e^score tries.
constexpr double plausible_score = 9; //!< worth trying its header
constexpr double certain_score = 22;  //!< worth reporting if that fails
constexpr double certain_repetition = 12;
//! A repetition adds to the proof, but it is not independent of it. With these the tests' noise of
//! a narrow band gives no frame, and 92 % of the bursts that are too weak to decode are reported.
constexpr double repetition_worth = 0.4;
constexpr double most_from_repetition = 18;

//! Payloads repeat this much by chance, and often. Only the usual carrier offsets are tried on
//! that.
constexpr double faint_repetition = 0.27;
//! Nothing but a preamble repeats this much, so it needs only a third of the proof.
constexpr double near_perfect_repetition = 0.7;
//! A preamble fills twice `highest_bin`, and through Rayleigh fading as good as half of that.
constexpr double wide_share = 0.6;
//! The crystals of two radios seldom differ by more, in cycles per sample.
constexpr double usual_cfo = 0.06;
// About the logarithm of how much rarer than the usual ones such radios are.
constexpr double far_handicap = 1;
constexpr double mirror_handicap = 3;
constexpr double any_offset_handicap = 6;

// Shares of an antenna's energy that repeat: on a clean preamble, and at most on noise.
constexpr double clean_share = 0.85;
constexpr double idle_share = 1.7 / preamble::repeats;

} // namespace

preamble_matcher::preamble_matcher(const preamble& pattern, int rx)
    : d_preamble(pattern),
      d_folded(rx, std::vector<gr_complex>(2 * pattern.period)),
      d_phasors(pattern.length()),
      d_forward(pattern.period),
      d_inverse(pattern.period),
      d_search_inverse(std::min(pattern.period, largest_search))
{
    for (int antenna = 0; antenna < pattern.tx; ++antenna) {
        const std::vector<gr_complex> spectrum = pattern.spectrum(antenna);
        std::vector<gr_complex>& sequence = d_sequences[0].emplace_back();
        std::vector<gr_complex>& mirror = d_sequences[1].emplace_back();
        for (int bin = 0; bin < 2 * pattern.period; ++bin) {
            sequence.push_back(std::conj(spectrum[bin % pattern.period]));
            mirror.push_back(spectrum[wrap(-bin, pattern.period)]);
        }
    }
}

double preamble_matcher::sum_periods(span<const gr_complex> samples)
{
    raw_scratch<gr_complex> mixed(samples.size());
    mix(samples, mean_of(samples), d_phasors, mixed);
    const span<gr_complex> folded = d_forward.input();
    std::fill(folded.begin(), folded.end(), gr_complex{});
    for (int repeat = 0; repeat < preamble::repeats; ++repeat) {
        add_scaled(
            {&mixed[repeat * folded.size()], folded.size()}, preamble::signs[repeat], 0, 0, folded);
    }
    return inner(mixed, mixed).real();
}

double preamble_matcher::fold(const sample_buffer& buffer, const repetition& found)
{
    const int period = d_preamble.period;
    fill_phasors(d_phasors, 0, -found.rotation / period);
    std::array<double, max_antennas> shares{};
    std::array<double, max_antennas> filled{};
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const double whole =
            1e-300 + sum_periods(buffer.read(antenna, found.start, d_preamble.length()));
        const span<const gr_complex> spectrum = d_forward.run();

        double energy = 0;
        double squares = 1e-300;
        // Keeping the phases alone makes coloured noise and tones as harmless as white noise.
        for (int bin = 0; bin < period; ++bin) {
            const std::complex<double> value = spectrum[bin];
            const double power = std::norm(value);
            energy += power;
            squares += power * power;
            d_folded[antenna][bin] = d_folded[antenna][period + bin] =
                power > 0 ? static_cast<gr_complex>(value * (1 / std::sqrt(power))) : gr_complex{};
        }
        filled[antenna] = energy * energy / squares;
        shares[antenna] = energy / (whole * d_preamble.length());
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
            const std::size_t period = d_preamble.period;
            const gr_complex overlap =
                inner({d_folded[a].data(), period}, {d_folded[b].data(), period});
            energy += a == b ? overlap.real() : 0.0;
            overlaps += (a == b ? 1.0 : 2.0) * std::norm(overlap);
        }
    }
    return overlaps > 0 ? energy * energy / overlaps : 1;
}

void preamble_matcher::measure_profile(const hypothesis& guess, inverse_fft& inverse)
{
    // The bins go in from the most negative, which turns the delays' phases but not their powers.
    const span<gr_complex> products = inverse.input();
    const std::size_t size = products.size();
    const int lowest = d_preamble.period - static_cast<int>(size) / 2;
    d_profile.assign(size, 0);
    for (const auto& received : d_folded) {
        for (const auto& sent : d_sequences[guess.mirrored ? 1 : 0]) {
            mix({&received[wrap(lowest + guess.shift, d_preamble.period)], size},
                0,
                {&sent[lowest], size},
                products);
            add_powers(inverse.run(), d_profile);
        }
    }
    const double sum = std::reduce(d_profile.begin(), d_profile.end());
    const auto scale = static_cast<float>(sum > 1e-30 ? static_cast<double>(size) / sum : 0);
    for (float& power : d_profile) {
        power *= scale;
    }
}

preamble_matcher::cluster preamble_matcher::richest_stretch(span<const double> sums, int width)
{
    const int size = static_cast<int>(sums.size()) - width - 1;
    const double* const before = sums.data();
    double most = 0;
#pragma omp simd reduction(max : most) simdlen(8)
    for (int i = 0; i <= size; ++i) {
        const double own = before[i + width] - before[i];
        most = own > most ? own : most;
    }
    // The earliest among equals, which at first are shorter.
    int end = 1;
    while (most > 0 && before[end] - before[std::max(end - width, 0)] < most - 1e-9) {
        ++end;
    }
    return {most, most > 0 ? end - width - size / 2 : 0};
}

preamble_matcher::cluster preamble_matcher::find_cluster() const
{
    // Under noise each power is a mean of `d_looks` unit exponentials.
    const auto size = static_cast<int>(d_profile.size());
    const int width = d_preamble.delay_spread * size / d_preamble.period + 2;
    const double hurdle = 1 + 2 / std::sqrt(d_looks);
    // Running sums over the delays from the most negative on, and once round to the first stretch.
    raw_scratch<double> surprises(size + width + 1);
    raw_scratch<double> energies(size + width + 1);
    double surprise = surprises[0] = 0;
    double energy = energies[0] = 0;
    for (int i = 0; i < size + width; ++i) {
        const float power = d_profile[(i - size / 2) & (size - 1)];
        if (power > hurdle) {
            surprise += d_looks * (power - 1 - std::log(power));
        }
        energy += power;
        surprises[i + 1] = surprise;
        energies[i + 1] = energy;
    }
    // A few strong paths, or many weak ones that lift the whole stretch. More delays give noise
    // more chances to add up to the first kind.
    const double filled = std::min(2.0 * d_preamble.highest_bin / size, 1.0);
    cluster sparse = richest_stretch(surprises, width);
    cluster dense = richest_stretch(energies, width);
    // In a narrow band neighbouring delays are alike, and must not count several times.
    sparse.score = std::min(2 * filled, 1.0) * (sparse.score - width / 4.0);
    const double inside = std::max(dense.score / width, 1.0);
    const double outside = std::max((size - inside * width) / (size - width), 1e-3);
    dense.score =
        -filled * d_looks * (width * std::log(inside) + (size - width) * std::log(outside));
    return sparse.score > dense.score ? sparse : dense;
}

int preamble_matcher::first_path(const cluster& paths) const
{
    const auto power = [&](int delay) { return d_profile[wrap(delay, d_preamble.period)]; };
    int strongest = paths.first;
    for (int delay = paths.first; delay < paths.first + d_preamble.delay_spread + 2; ++delay) {
        strongest = power(delay) > power(strongest) ? delay : strongest;
    }
    // A path counts if it is five standard deviations over the noise, and over the side lobes of
    // the strongest, which are 13 dB down, by a factor of four.
    const double strong = std::max(1 + 5 / std::sqrt(d_looks), 4 * 0.05 * power(strongest));
    int delay = paths.first;
    while (delay < strongest && (power(delay) < strong || power(delay) < power(delay + 1))) {
        ++delay;
    }
    return signed_bin(strongest, d_preamble.period) - (strongest - delay);
}

void preamble_matcher::search(
    double rotation, double least, double most, bool mirrored, double handicap, hypothesis& best)
{
    const int period = d_preamble.period;
    for (int step = 0; step <= 2 * most * period + 2 && best.score < 2 * certain_score; ++step) {
        hypothesis guess{step % 2 == 0 ? step / 2 : -(step + 1) / 2, mirrored};
        if (const double cfo = std::abs(rotation + guess.shift) / period;
            cfo >= least && cfo <= most) {
            measure_profile(guess, d_search_inverse);
            guess.score = find_cluster().score - handicap;
            best = guess.score > best.score ? guess : best;
        }
    }
}

bool preamble_matcher::is_wide() const
{
    return d_filled_bins > wide_share * d_preamble.highest_bin;
}

// A short period cannot prove much on a channel of rank one, but a clean, wide repetition can.
bool preamble_matcher::is_unmistakable(double strength) const
{
    return strength > clean_share && is_wide();
}

preamble_matcher::hypothesis preamble_matcher::best_hypothesis(double rotation, double strength)
{
    hypothesis best;
    search(rotation, 0, usual_cfo, false, 0, best);
    if (strength > faint_repetition) {
        search(rotation, usual_cfo, widest_cfo, false, far_handicap, best);
    }
    if (strength > faint_repetition && best.score < certain_score) {
        search(rotation, 0, widest_cfo, true, mirror_handicap, best);
    }
    if (is_unmistakable(strength) && best.score < certain_score) {
        search(rotation, widest_cfo, 0.5, false, any_offset_handicap, best);
    }
    return best;
}

bool preamble_matcher::is_plausible(double score, double strength) const
{
    // A longer period gives noise more offsets to fit.
    const double tries = std::max(std::log(d_preamble.period / 64.0), 0.0);
    return score >=
           (strength > near_perfect_repetition ? plausible_score / 3 : plausible_score + tries);
}

double preamble_matcher::repetition_score(double strength) const
{
    return strength * strength * (preamble::repeats - 1) *
           std::min(d_preamble.period, 4 * d_preamble.highest_bin);
}

bool preamble_matcher::may_be_certain(double strength) const
{
    return repetition_score(strength) > certain_repetition;
}

bool preamble_matcher::is_certain(double score, double strength) const
{
    const double repetition = repetition_score(strength);
    // Noise of a narrow band repeats too, so only a wide repetition adds to the sequences' proof.
    score += is_wide() ? std::min(repetition_worth * repetition, most_from_repetition) : 0;
    return is_unmistakable(strength) || (score > certain_score && repetition > certain_repetition);
}

std::optional<burst> preamble_matcher::match(const sample_buffer& buffer, const repetition& found)
{
    const double strength = fold(buffer, found);
    d_looks = d_preamble.tx * independent_antennas();
    const hypothesis best = best_hypothesis(found.rotation, strength);
    if (!is_plausible(best.score, strength)) {
        return std::nullopt;
    }
    measure_profile(best, d_inverse);
    const cluster paths = find_cluster();

    burst result;
    result.start = found.start + first_path(paths);
    result.cfo = (found.rotation + best.shift) / d_preamble.period;
    result.strength = strength;
    result.certain = is_certain(std::min(paths.score, best.score), strength);
    result.mirrored = best.mirrored;
    return result;
}

} // namespace gr::mimo::sync
