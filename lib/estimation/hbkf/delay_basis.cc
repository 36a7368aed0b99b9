// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/delay_basis.h"

#include "estimation/hbkf/symmetric_eigen.h"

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

//! A fifth of the dictionary's bins stay empty, which confines a path's leakage to a few taps.
int padded_size(const std::vector<int>& carriers)
{
    return divide_up((carriers.back() - carriers.front() + 1) * 6, 5);
}

} // namespace

std::vector<int> delay_basis::split(span<const int> bins)
{
    d_carriers = bins.size();
    // Each half of a wide FFT has its own bands, so that none has a gap at DC.
    const std::size_t run = d_carriers > widest_band ? d_carriers / 2 : d_carriers;
    const std::size_t count = divide_up(run, divide_up(run, widest_band));
    for (std::size_t start = 0; start < d_carriers; start += run) {
        for (std::size_t first = 0; first < run; first += count) {
            d_firsts.push_back(start + std::min(first, run - count));
        }
    }
    const int extent = bins[count - 1] - bins[0] + 1;
    std::vector<int> carriers(count);
    for (std::size_t k = 0; k < count; ++k) {
        carriers[k] = bins[k] - bins[0] - extent / 2;
    }
    return carriers;
}

delay_basis::delay_basis(span<const int> bins, int fft_size, int cyclic_prefix)
{
    const std::vector<int> carriers = split(bins);
    const int size = padded_size(carriers);
    const int inside = divide_up(cyclic_prefix * size, fft_size);
    d_likely_taps = inside + 2 * tap_margin + 1;
    use_atoms(size, d_likely_taps, carriers);
    d_profiles.push_back(modes_of(plateau(d_likely_taps, 2 * d_likely_taps, 0, inside)));
}

delay_basis delay_basis::for_any_delay(span<const int> bins, int fft_size, int cyclic_prefix)
{
    delay_basis basis;
    const std::vector<int> carriers = basis.split(bins);
    const int size = basis.d_firsts.size() == 1 ? fft_size : padded_size(carriers);
    const double prefix = static_cast<double>(cyclic_prefix) * size / fft_size;
    basis.d_likely_taps = static_cast<int>(std::ceil(prefix)) + 2 * tap_margin + 1;
    basis.use_atoms(size, size, carriers);
    const auto add = [&](double first, double last, double tail) {
        basis.d_profiles.push_back(basis.modes_of(plateau(size, size, first, last, tail)));
    };
    add(0, prefix, 0);
    add(prefix / 3, prefix / 3, 0);
    for (const double tail : {prefix / 16, prefix / 8}) {
        add(prefix / 3 - 1 - tail / 2, prefix / 3, tail);
    }
    add(-prefix / 2, prefix, prefix / 8);
    add(0, size, 0);
    return basis;
}

void delay_basis::use_atoms(int size, int taps, const std::vector<int>& carriers)
{
    d_atoms = std::make_shared<dictionary>(size, taps, -tap_margin, carriers);
    d_responses = d_atoms->responses();
    d_gram = d_atoms->gram(scratch<double>(carriers.size(), 1));
}

delay_basis::mode_set delay_basis::modes_of(const real_vector& profile) const
{
    // F P F^H has the eigenvalues of the smaller, real matrix sqrt(P) F^H F sqrt(P) = V L V^T.
    // Its eigenvectors are F sqrt(P) V / sqrt(L).
    const real_vector roots = profile.sqrt();
    matrix vectors;
    mode_set own;
    own.powers = symmetric_eigen(scaled(roots, d_gram, roots), 1e-6, vectors);
    const real_vector scales = own.powers.rsqrt();
    own.synthesis = times(d_responses, scaled(roots, vectors, scales));
    own.analysis = own.synthesis.adjoint();
    return own;
}

void delay_basis::set_profile(const real_vector& profile)
{
    d_learned = modes_of(profile);
    d_chosen = d_profiles.size();
}

bool delay_basis::choose_profile(const matrix& bands, double weight)
{
    if (d_profiles.size() == 1) {
        return false;
    }
    const double snr =
        std::max(weight * trace_product(bands, bands) / (bands.rows() * bands.cols()) - 1, 0.01);
    double best = -std::numeric_limits<double>::infinity();
    for (std::size_t index = 0; index < d_profiles.size(); ++index) {
        const matrix seen = times(d_profiles[index].analysis, bands);
        const real_vector snrs = snr * d_profiles[index].powers;
        const double evidence =
            (weight * row_products(seen, seen) * snrs / (1 + snrs) - bands.cols() * snrs.log1p())
                .sum();
        d_chosen = evidence > best ? index : d_chosen;
        best = std::max(best, evidence);
    }
    return true;
}

matrix delay_basis::separating_analysis(double snr) const
{
    // The even bins show the sum of the two channels, and the odd ones their difference. So this is
    // the mean of a Wiener filter on each.
    const real_vector roots = (2 * snr * powers()).sqrt();
    matrix sum(modes().analysis.rows(), width());
    for (const int parity : {0, 1}) {
        real_vector comb(width());
        for (int k = 0; k < width(); ++k) {
            comb[k] = wrap(d_atoms->bin(k), 2) == parity ? 1 : 0;
        }
        const matrix own = scaled(roots, modes().analysis, comb);
        accumulate(
            sum, times(scaled(roots, ridge_inverse(times_adjoint(own, own), 1), {}), own), 0.5);
    }
    return sum;
}

matrix delay_basis::to_bands(const planar& response) const
{
    const std::size_t pairs = response.rows() / 2;
    matrix bands(width(), static_cast<int>(d_firsts.size() * pairs));
    for (std::size_t column = 0; column < d_firsts.size() * pairs; ++column) {
        const std::size_t first = d_firsts[column / pairs];
        std::copy_n(response.row(2 * (column % pairs)) + first, width(), bands.real(column));
        std::copy_n(response.row(2 * (column % pairs) + 1) + first, width(), bands.imag(column));
    }
    return bands;
}

void delay_basis::synthesise(const matrix& modes, planar& response) const
{
    matrix bands = times(this->modes().synthesis, modes);
    bands.make_complex();
    const std::size_t pairs = bands.cols() / d_firsts.size();
    response.reshape(2 * pairs, d_carriers);
    for (std::size_t column = 0; column < d_firsts.size() * pairs; ++column) {
        const std::size_t first = d_firsts[column / pairs];
        std::copy_n(bands.real(column), width(), response.row(2 * (column % pairs)) + first);
        std::copy_n(bands.imag(column), width(), response.row(2 * (column % pairs) + 1) + first);
    }
}

} // namespace gr::mimo::hbkf
