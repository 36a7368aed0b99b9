// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_fit.h"

#include "sync/whitening.h"

#include <algorithm>

namespace gr::mimo::sync {
namespace {

using dcomplex = std::complex<double>;
constexpr int repeats = preamble::repeats;
//! Antennas count alike for the carrier offset down to this share of the best one's SNR.
constexpr double weak_share = 0.03;
//! Noise alone passes for DC in one of e^this chains.
constexpr double dc_rarity = 5;
//! Above this SNR, what comes from one direction is the link's own distortion, or does not matter.
constexpr double highest_whitened_snr_db = 28;
//! Interference is whitened if that halves the noise.
constexpr double least_directionality = 2;
//! An antenna is dead if its SNR is under 0 dB, and 20 dB under the best one's.
constexpr double dead_share = 0.01;

//! Sufficient statistics of one antenna.
struct period_moments {
    std::array<dcomplex, repeats> means{};
    //! Sums of x[k + lag] conj(x[k]) over all periods k, without means and signs.
    std::array<dcomplex, repeats> lags{};

    double energy() const { return lags[0].real(); }
    //! By the first lag alone.
    double snr() const
    {
        const double share = std::abs(lags[1]) * repeats / ((repeats - 1) * energy() + 1e-300);
        return share / std::max(1 - share, 1 / highest_useful_snr);
    }
};

period_moments measure_moments(span<const gr_complex> samples, int period, int first, int count)
{
    period_moments moments;
    for (int k = 0; k < repeats; ++k) {
        for (int n = first; n < first + count; ++n) {
            moments.means[k] += samples[k * period + n];
        }
        moments.means[k] /= count;
    }
    for (int n = first; n < first + count; ++n) {
        std::array<dcomplex, repeats> column;
        for (int k = 0; k < repeats; ++k) {
            column[k] =
                double{preamble::signs[k]} * (dcomplex(samples[k * period + n]) - moments.means[k]);
            for (int lag = 0; lag <= k; ++lag) {
                moments.lags[lag] += column[k] * std::conj(column[k - lag]);
            }
        }
    }
    return moments;
}

//! Newton steps towards the most likely rotation per period, in cycles.
double refine_rotation(const scratch<period_moments>& antennas, double rotation)
{
    double best = 1e-300;
    for (const period_moments& moments : antennas) {
        best = std::max(best, moments.snr());
    }
    for (int step = 0; step < 3; ++step) {
        double slope = 0;
        double curvature = 0;
        for (const period_moments& moments : antennas) {
            const double weight = std::min(moments.snr() / (weak_share * best), 1.0);
            for (int lag = 1; lag < repeats && moments.energy() > 0; ++lag) {
                const dcomplex term =
                    moments.lags[lag] * turn(-rotation * lag) * weight / moments.energy();
                slope += lag * term.imag();
                curvature += lag * lag * std::abs(term);
            }
        }
        rotation += curvature > 0 ? slope / curvature / two_pi : 0;
    }
    return rotation;
}

chain_level measure_level(const period_moments& moments, double rotation, int count)
{
    double repeating = moments.energy();
    for (int lag = 1; lag < repeats; ++lag) {
        repeating += 2 * (moments.lags[lag] * turn(-rotation * lag)).real();
    }
    chain_level level;
    level.noise =
        std::max(moments.energy() - repeating / repeats, 0.0) / ((repeats - 1) * (count - 1));
    level.signal =
        std::max(moments.energy() / (repeats * (count - 1)) - level.noise, 1e-3 * level.noise);

    // The means are dc + a[k] mean(v), so DC is what is left when `a` is projected out.
    dcomplex overlap;
    dcomplex along;
    dcomplex total;
    for (int k = 0; k < repeats; ++k) {
        const dcomplex a = double{preamble::signs[k]} * turn(rotation * k);
        overlap += a;
        along += std::conj(a) * moments.means[k];
        total += moments.means[k];
    }
    const double weight = repeats - std::norm(overlap) / repeats;
    const dcomplex dc = (total - overlap * along / double{repeats}) / weight;
    // Removing DC that is not there would add the estimate's noise to one carrier.
    if (std::norm(dc) * weight * count > dc_rarity * level.noise) {
        level.dc = static_cast<gr_complex>(dc);
    }
    if (level.signal + level.noise <= 1e-12 * std::norm(dc)) {
        level.signal = 0;
    }
    return level;
}

void fit_chains(const preamble& pattern, const sample_buffer& buffer, burst& found)
{
    const int count = pattern.clean_samples();
    scratch<period_moments> antennas;
    antennas.reserve(buffer.streams());
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        antennas.push_back(measure_moments(buffer.read(antenna, found.start, pattern.length()),
                                           pattern.period,
                                           pattern.delay_spread,
                                           count));
    }
    const double rotation = refine_rotation(antennas, found.cfo * pattern.period);
    found.cfo = rotation / pattern.period;

    double information = 1e-3;
    found.chains.clear();
    for (const period_moments& moments : antennas) {
        const chain_level& level =
            found.chains.emplace_back(measure_level(moments, rotation, count));
        if (level.signal > 0) {
            const double snr = level.signal / (level.noise + 1e-6 * level.signal);
            information += snr / (1 + 1 / (repeats * snr));
        }
    }
    // The Cramér-Rao bound for the frequency of `count` tones of `repeats` samples each.
    const double radians = 6 / (information * count * repeats * (repeats * repeats - 1));
    found.cfo_variance = radians / std::pow(two_pi * pattern.period, 2);
}

//! The covariance over the antennas of what does not repeat from period to period.
small_matrix disturbance(const preamble& pattern, const sample_buffer& buffer, const burst& found)
{
    const std::size_t count = pattern.clean_samples();
    scratch<gr_complex> residuals(count * repeats * buffer.streams());
    std::array<gr_complex, repeats> turns{};
    for (int k = 0; k < repeats; ++k) {
        turns[k] =
            preamble::signs[k] * static_cast<gr_complex>(turn(-found.cfo * pattern.period * k));
    }
    raw_scratch<gr_complex> sum(count);
    raw_scratch<gr_complex> phasors(count);
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const auto own = [&](int k) {
            return span<gr_complex>(residuals).subspan((antenna * repeats + k) * count, count);
        };
        sum.fill(0);
        for (int k = 0; k < repeats; ++k) {
            const std::int64_t first =
                found.start + std::int64_t{k} * pattern.period + pattern.delay_spread;
            phasors.fill(turns[k]);
            mix(buffer.read(antenna, first, static_cast<std::int64_t>(count)),
                found.chains[antenna].dc,
                phasors,
                own(k));
            add_scaled(own(k), 1, 0, 0, sum);
        }
        for (int k = 0; k < repeats; ++k) {
            add_scaled(sum, -1.0F / repeats, 0, 0, own(k));
        }
    }
    return scatter_of(residuals, buffer.streams()) / static_cast<double>(count * (repeats - 1));
}

std::bitset<max_antennas> dead_antennas(span<const chain_level> chains)
{
    const auto snr = [](const chain_level& own) { return own.signal / (own.noise + 1e-100); };
    double best = 0;
    for (const chain_level& own : chains) {
        best = std::max(best, snr(own));
    }
    std::bitset<max_antennas> dead;
    for (std::size_t antenna = 0; antenna < chains.size(); ++antenna) {
        dead[antenna] =
            chains[antenna].signal == 0 || snr(chains[antenna]) < std::min(1.0, dead_share * best);
    }
    return dead;
}

} // namespace

void fit_preamble(const preamble& pattern, const sample_buffer& buffer, burst& found)
{
    found.whitening.clear();
    found.interference = 0;
    const double coarse_cfo = found.cfo;
    fit_chains(pattern, buffer, found);
    found.dead = dead_antennas(found.chains);
    if (buffer.streams() == 1 || found.snr_db() > highest_whitened_snr_db) {
        return;
    }
    const double noisy_cfo = std::exchange(found.cfo, coarse_cfo);
    if (found.snr_db() > 0) { // under strong interference the search, which whitens, knows better
        found.cfo = noisy_cfo;
    }
    const small_matrix covariance = disturbance(pattern, buffer, found);
    const double excess = directionality(covariance);
    if (!(excess > least_directionality)) {
        found.cfo = noisy_cfo;
        return;
    }
    found.whitening = whitening_for(covariance);
    found.interference = excess - 1;
    sample_buffer whitened = buffer.slice(found.start, found.start);
    append_whitened(found.whitening, buffer, found.start + pattern.length(), whitened);
    fit_chains(pattern, whitened, found);
}

} // namespace gr::mimo::sync
