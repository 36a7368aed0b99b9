// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/burst_fit.h"

#include "sync/whitening.h"

namespace gr::mimo::sync {
namespace {

//! Above this SNR, what comes from one direction is the link's own distortion, or does not matter.
constexpr double highest_whitened_snr_db = 28;
//! Interference is whitened if that halves the noise.
constexpr double least_directionality = 2;
//! An antenna is dead if its SNR is under 0 dB, and 20 dB under the best one's.
constexpr double dead_share = 0.01;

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

void fit_burst(const sample_buffer& buffer,
               int length,
               burst& found,
               const std::function<void(const sample_buffer&)>& fit_chains,
               const std::function<small_matrix()>& disturbance)
{
    found.whitening.clear();
    found.interference = 0;
    const double coarse_cfo = found.cfo;
    fit_chains(buffer);
    found.dead = dead_antennas(found.chains);
    if (buffer.streams() == 1 || found.snr_db() > highest_whitened_snr_db) {
        return;
    }
    const double noisy_cfo = std::exchange(found.cfo, coarse_cfo);
    if (found.snr_db() > 0) { // under strong interference the search, which whitens, knows better
        found.cfo = noisy_cfo;
    }
    const small_matrix covariance = disturbance();
    const double excess = directionality(covariance);
    if (!(excess > least_directionality)) {
        found.cfo = noisy_cfo;
        return;
    }
    found.whitening = whitening_for(covariance);
    found.interference = excess - 1;
    sample_buffer whitened = buffer.slice(found.start, found.start);
    append_whitened(found.whitening, buffer, found.start + length, whitened);
    fit_chains(whitened);
}

} // namespace gr::mimo::sync
