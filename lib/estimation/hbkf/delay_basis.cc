// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/delay_basis.h"

#include "estimation/hbkf/inversion.h"
#include "estimation/hbkf/look_algebra.h"
#include "estimation/hbkf/symmetric_eigen.h"
#include "support/memo.h"

namespace gr::mimo::hbkf {
namespace {

constexpr std::size_t widest_band = 64;
//! A path between taps leaks to both sides, so the taps reach this far beyond the prefix.
constexpr int tap_margin = 4;

//! Flat from the delay `first` to `last`, and falling by a factor of e in each `tail` taps after
//! that. What leaks from a path between taps falls by a factor of five with each.
real_vector plateau(int taps, int circle, double first, double last, double tail = 0)
{
    const double leak = std::log(5.0);
    real_vector profile(taps);
    for (int tap = 0; tap < taps; ++tap) {
        const double middle = (first + last) / 2;
        const double delay = middle + std::remainder(tap - tap_margin - middle, circle);
        profile[tap] = std::exp(-std::max(
            {leak * (first - delay), (tail > 0 ? 1 / tail : leak) * (delay - last), 0.0}));
    }
    return profile / profile.sum();
}

//! A sixth of the dictionary's bins stay empty, which confines a path's leakage to a few taps.
int padded_size(const std::vector<int>& carriers)
{
    return divide_up((carriers.back() - carriers.front() + 1) * 6, 5);
}

//! The responses [carrier, tap] of single paths, as fold_band() makes them.
matrix folded_responses(int size, int taps, const std::vector<int>& carriers)
{
    const double middle = (carriers.front() + carriers.back()) / 2.0;
    matrix responses(static_cast<int>(carriers.size()), taps, true);
    for (int tap = 0; tap < taps; ++tap) {
        for (int k = 0; k < responses.rows(); ++k) {
            const complex own = turn((middle - carriers[k]) * (tap - tap_margin) / size);
            responses.set(k, tap, own.real() - own.imag());
        }
    }
    return responses;
}

//! The real part, row by row.
planar rows_of(const matrix& values)
{
    planar rows;
    rows.reset(values.rows(), values.cols());
    for (int row = 0; row < values.rows(); ++row) {
        for (int column = 0; column < values.cols(); ++column) {
            rows.row(row)[column] = static_cast<float>(values.real(column)[row]);
        }
    }
    return rows;
}

//! Each column becomes a row, without any imaginary part.
planar transposed(const matrix& values)
{
    planar rows;
    rows.reset(values.cols(), values.rows());
    for (int column = 0; column < values.cols(); ++column) {
        std::copy_n(values.real(column), values.rows(), rows.row(column));
    }
    return rows;
}

//! What fold_band() does to so many carriers, as a matrix.
matrix folding_matrix(std::size_t width)
{
    planar identity;
    identity.reset(2 * width, width);
    for (std::size_t k = 0; k < width; ++k) {
        identity.set(k, k, 1);
    }
    return unfolded({&identity, 1}).adjoint();
}

//! The sum of log(1 + x), with few logarithms.
double sum_log1p(const real_vector& values)
{
    constexpr Eigen::Index most_factors = 8;
    double sum = 0;
    for (Eigen::Index first = 0; first < values.size(); first += most_factors) {
        sum += std::log(
            (1 + values.segment(first, std::min(most_factors, values.size() - first))).prod());
    }
    return sum;
}

} // namespace

std::vector<int> delay_basis::tables::split(span<const int> bins)
{
    // Each half of a wide FFT has its own bands, so that none has a gap at DC.
    const std::size_t run = carriers > widest_band ? carriers / 2 : carriers;
    const std::size_t count = divide_up(run, divide_up(run, widest_band));
    for (std::size_t start = 0; start < carriers; start += run) {
        for (std::size_t first = 0; first < run; first += count) {
            firsts.push_back(start + std::min(first, run - count));
        }
    }
    const int extent = bins[count - 1] - bins[0] + 1;
    std::vector<int> band(count);
    for (std::size_t k = 0; k < count; ++k) {
        band[k] = bins[k] - bins[0] - extent / 2;
    }
    return band;
}

delay_basis::tables::tables(span<const int> bins, int fft_size, int cyclic_prefix, bool any_delay)
    : carriers(bins.size())
{
    const std::vector<int> band = split(bins);
    const int size = any_delay && firsts.size() == 1 ? fft_size : padded_size(band);
    const int inside = divide_up(cyclic_prefix * size, fft_size);
    likely_taps = inside + 2 * tap_margin + 1;
    const int taps = any_delay ? size : likely_taps;
    atoms = std::make_shared<dictionary>(size, taps, -tap_margin, band);
    responses = folded_responses(size, taps, band);
    gram = times(responses.adjoint(), responses);
    if (!any_delay) {
        profiles.push_back(modes_of(plateau(taps, 2 * taps, 0, inside)));
        return;
    }
    const double prefix = static_cast<double>(cyclic_prefix) * size / fft_size;
    const auto add = [&](double first, double last, double tail) {
        profiles.push_back(modes_of(plateau(size, size, first, last, tail)));
    };
    add(0, prefix, 0);
    add(prefix / 3, prefix / 3, 0);
    for (const double tail : {prefix / 16, prefix / 8}) {
        add(prefix / 3 - 1 - tail / 2, prefix / 3, tail);
    }
    add(-prefix / 2, prefix, prefix / 8);
    add(0, size, 0);
}

delay_basis::mode_set delay_basis::tables::modes_of(const real_vector& profile) const
{
    // F P F^T has the eigenvalues of the smaller matrix sqrt(P) F^T F sqrt(P) = V L V^T.
    // Its eigenvectors are F sqrt(P) V / sqrt(L).
    const real_vector roots = profile.sqrt();
    matrix vectors;
    mode_set own;
    own.powers = symmetric_eigen(scaled(roots, gram, roots), 1e-6, vectors);
    const real_vector scales = own.powers.rsqrt();
    own.vectors = times(responses, scaled(roots, vectors, scales));
    own.synthesis = transposed(own.vectors);
    own.analysis = rows_of(own.vectors);
    return own;
}

delay_basis::delay_basis(span<const int> bins, int fft_size, int cyclic_prefix, bool any_delay)
    : d_tables(remembered(
          std::tuple(
              std::vector<int>(bins.begin(), bins.end()), fft_size, cyclic_prefix, any_delay),
          [&] { return tables(bins, fft_size, cyclic_prefix, any_delay); }))
{
}

delay_basis::delay_basis(span<const int> bins, int fft_size, int cyclic_prefix)
    : delay_basis(bins, fft_size, cyclic_prefix, false)
{
}

delay_basis delay_basis::for_any_delay(span<const int> bins, int fft_size, int cyclic_prefix)
{
    return {bins, fft_size, cyclic_prefix, true};
}

void delay_basis::set_profile(const real_vector& profile)
{
    d_learned = d_tables->modes_of(profile);
    d_chosen = d_tables->profiles.size();
    d_separations.erase(d_separations.lower_bound({d_chosen, std::numeric_limits<long>::min()}),
                        d_separations.end());
}

bool delay_basis::choose_profile(const planar& bands, double weight)
{
    const std::vector<mode_set>& profiles = d_tables->profiles;
    if (profiles.size() == 1) {
        return false;
    }
    const double signals = static_cast<double>(bands.rows()) / 2;
    const double snr = std::max(weight * column_energies(bands).mean() / signals - 1, 0.01);
    double best = -std::numeric_limits<double>::infinity();
    planar seen;
    for (std::size_t index = 0; index < profiles.size(); ++index) {
        mix_rows(bands, profiles[index].analysis, seen);
        const real_vector snrs = snr * profiles[index].powers;
        const double evidence =
            weight * (column_energies(seen) * snrs / (1 + snrs)).sum() - signals * sum_log1p(snrs);
        d_chosen = evidence > best ? index : d_chosen;
        best = std::max(best, evidence);
    }
    return true;
}

planar delay_basis::separating_analysis(double snr) const
{
    const matrix folding = folding_matrix(width());
    const matrix analysis = times(modes().vectors.adjoint(), folding);

    // The even bins show the sum of the two channels, and the odd ones their difference. So this is
    // the mean of a Wiener filter on each.
    const real_vector roots = (2 * snr * powers()).sqrt();
    matrix sum(analysis.rows(), width());
    for (const int parity : {0, 1}) {
        real_vector comb(width());
        for (int k = 0; k < width(); ++k) {
            comb[k] = wrap(atoms()->bin(k), 2) == parity ? 1 : 0;
        }
        const matrix own = scaled(roots, analysis, comb);
        accumulate(
            sum, times(scaled(roots, ridge_inverse(times_adjoint(own, own), 1), {}), own), 0.5);
    }
    return transposed(times_adjoint(sum, folding));
}

planar delay_basis::separate(const planar& bands, double snr)
{
    // The filter hardly changes within a step of 3 dB, so those of earlier frames serve again.
    const long step = std::lround(std::log2(snr));
    planar& analysis = d_separations[{d_chosen, step}];
    if (analysis.rows() == 0) {
        analysis = separating_analysis(std::exp2(static_cast<double>(step)));
    }
    planar modes;
    mix_rows(bands, analysis, modes);
    return modes;
}

planar delay_basis::to_bands(const planar& response) const
{
    const std::size_t pairs = response.rows() / 2;
    planar bands;
    bands.reshape(response.rows() * d_tables->firsts.size(), width());
    for (std::size_t band = 0; band < d_tables->firsts.size(); ++band) {
        fold_band(
            response, {0, d_tables->firsts[band]}, bands, {band * pairs, 0}, pairs, width(), false);
    }
    return bands;
}

planar delay_basis::analyse(const planar& bands) const
{
    planar result;
    mix_rows(bands, modes().analysis, result);
    return result;
}

void delay_basis::synthesise(const planar& modes, planar& response) const
{
    planar bands;
    mix_rows(modes, this->modes().synthesis, bands);
    const std::size_t pairs = bands.rows() / 2 / d_tables->firsts.size();
    response.reshape(2 * pairs, d_tables->carriers);
    for (std::size_t band = 0; band < d_tables->firsts.size(); ++band) {
        fold_band(
            bands, {band * pairs, 0}, response, {0, d_tables->firsts[band]}, pairs, width(), true);
    }
}

matrix unfolded(span<const planar> bands)
{
    const std::size_t width = bands[0].length();
    const std::size_t signals = bands[0].rows() / 2;
    matrix values(static_cast<int>(width), static_cast<int>(bands.size() * signals));
    planar own = bands[0];
    for (std::size_t index = 0; index < bands.size(); ++index) {
        fold_band(bands[index], {}, own, {}, signals, width, true);
        for (std::size_t signal = 0; signal < signals; ++signal) {
            std::copy_n(own.row(2 * signal), width, values.real(index * signals + signal));
            std::copy_n(own.row(2 * signal + 1), width, values.imag(index * signals + signal));
        }
    }
    return values;
}

} // namespace gr::mimo::hbkf
