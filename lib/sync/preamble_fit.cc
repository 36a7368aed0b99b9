// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_fit.h"

#include "sync/burst_fit.h"
#include "sync/whitening.h"

#include <algorithm>
#include <numeric>

namespace gr::mimo::sync {
namespace {

using dcomplex = std::complex<double>;
constexpr int repeats = preamble::repeats;
//! Antennas count alike for the carrier offset down to this share of the best one's SNR.
constexpr double weak_share = 0.03;
//! Noise alone passes for DC in one of e^this chains.
constexpr double dc_rarity = 5;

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
    // In doubles, since the noise is a small difference of these sums.
    period_moments moments;
    raw_scratch<double> real(std::size_t{repeats} * count);
    raw_scratch<double> imag(real.size());
    for (int k = 0; k < repeats; ++k) {
        const auto own = samples.subspan(k * period + first, count);
        const dcomplex mean = moments.means[k] =
            std::reduce(
                own.begin(), own.end(), dcomplex{}, [](dcomplex a, dcomplex b) { return a + b; }) /
            static_cast<double>(count);
        for (int n = 0; n < count; ++n) {
            real[k * count + n] = preamble::signs[k] * (own[n].real() - mean.real());
            imag[k * count + n] = preamble::signs[k] * (own[n].imag() - mean.imag());
        }
    }
    for (std::size_t lag = 0; lag < repeats; ++lag) {
        const std::size_t shift = lag * count;
        double along = 0;
        double across = 0;
#pragma omp simd reduction(+ : along, across)
        for (std::size_t n = shift; n < real.size(); ++n) {
            along += real[n] * real[n - shift] + imag[n] * imag[n - shift];
            across += imag[n] * real[n - shift] - real[n] * imag[n - shift];
        }
        moments.lags[lag] = {along, across};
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

} // namespace

void fit_preamble(const preamble& pattern, const sample_buffer& buffer, burst& found)
{
    fit_burst(
        buffer,
        pattern.length(),
        found,
        [&](const sample_buffer& samples) { fit_chains(pattern, samples, found); },
        [&] { return disturbance(pattern, buffer, found); });
}

} // namespace gr::mimo::sync
