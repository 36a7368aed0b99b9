// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/delay_basis.h"

#include "estimation/hbkf/symmetric_eigen.h"

namespace gr::mimo::hbkf {
namespace {

constexpr std::size_t widest_band = 64;
//! A path between taps leaks to both sides, so the taps reach this far beyond the prefix.
constexpr int tap_margin = 4;

} // namespace

delay_basis::delay_basis(span<const int> bins, int fft_size, int cyclic_prefix)
    : d_carriers(bins.size())
{
    // Each half of a wide FFT has its own bands, so that none has a gap at DC.
    const std::size_t run = d_carriers > widest_band ? d_carriers / 2 : d_carriers;
    const std::size_t count = divide_up(run, divide_up(run, widest_band));
    for (std::size_t start = 0; start < d_carriers; start += run) {
        for (std::size_t first = 0; first < run; first += count) {
            d_firsts.push_back(start + std::min(first, run - count));
        }
    }
    // A fifth of the dictionary's bins stay empty, which confines a path's leakage to a few taps.
    const int extent = bins[count - 1] - bins[0] + 1;
    const int size = divide_up(extent * 6, 5);
    const int inside = divide_up(cyclic_prefix * size, fft_size);
    std::vector<int> carriers(count);
    for (std::size_t k = 0; k < count; ++k) {
        carriers[k] = bins[k] - bins[0] - extent / 2;
    }
    d_atoms =
        std::make_shared<dictionary>(size, inside + 2 * tap_margin + 1, -tap_margin, carriers);
    d_responses = d_atoms->responses();
    d_gram = d_atoms->gram(scratch<double>(count, 1));

    real_vector flat(d_atoms->taps());
    for (int tap = 0; tap < flat.size(); ++tap) {
        const int outside = std::max({tap_margin - tap, tap - tap_margin - inside, 0});
        flat[tap] = std::pow(0.2, outside);
    }
    set_profile(flat / flat.sum());
    d_flat = d_modes;
}

void delay_basis::set_profile(const real_vector& profile)
{
    // F P F^H has the eigenvalues of the smaller, real matrix sqrt(P) F^H F sqrt(P) = V L V^T.
    // Its eigenvectors are F sqrt(P) V / sqrt(L).
    const real_vector roots = profile.sqrt();
    matrix vectors;
    d_modes.powers = symmetric_eigen(scaled(roots, d_gram, roots), 1e-6, vectors);
    const real_vector scales = d_modes.powers.rsqrt();
    d_modes.synthesis = times(d_responses, scaled(roots, vectors, scales));
    d_modes.analysis = d_modes.synthesis.adjoint();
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
    matrix bands = times(d_modes.synthesis, modes);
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
