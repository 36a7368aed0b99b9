// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/stray_watch.h"

#include "estimation/hbkf/archive.h"

namespace gr::mimo::hbkf {
namespace {

//! The taps that it watches on each side.
constexpr int reach = 12;
//! Of the sums, from one block to the next.
constexpr double kept_share = 0.98;
//! The log-likelihood ratio against noise that a stray must reach.
constexpr double least_evidence = 10;

int outer_tap(const dictionary& atoms, Eigen::Index index)
{
    return static_cast<int>(index) - reach + (index < reach ? 0 : atoms.taps());
}

matrix outer_filters(const dictionary& atoms, const subspace& space)
{
    const matrix& first = atoms.first_response();
    matrix outer(atoms.carriers(), 2 * reach);
    for (int index = 0; index < outer.cols(); ++index) {
        const matrix atom = atoms.advance(first, -outer_tap(atoms, index));
        for (int k = 0; k < outer.rows(); ++k) {
            outer.set(k, index, space.mask[k] ? atom(k, 0) : 0);
        }
    }
    accumulate(outer, times(space.reduction.adjoint(), times(space.reduction, outer)), -1);
    const matrix rows = outer.adjoint();
    const real_vector lengths = row_products(rows, rows);
    const real_vector scales = (lengths > 1e-6).select(lengths.rsqrt(), 0);
    return scaled(scales, rows, {});
}

} // namespace

void stray_watch::learn(const dictionary& atoms, const measurement& seen, const projection& reduced)
{
    const int spare = reduced.space->carriers - reduced.values.rows();
    if (spare < 4) {
        return;
    }
    if (d_space != reduced.space) {
        d_space = reduced.space;
        d_filters = outer_filters(atoms, *d_space);
    }
    const matrix filtered = times(d_filters, seen.values);
    const real_vector energies = row_products(filtered, filtered);
    const auto pairs = static_cast<double>(seen.values.cols());
    d_energies = d_looks > 0 ? real_vector(kept_share * d_energies + energies) : energies;
    d_outside = kept_share * d_outside + reduced.outside;
    d_dimensions = kept_share * d_dimensions + pairs * spare;
    d_values = kept_share * d_values + pairs * d_space->carriers;
    d_looks = kept_share * d_looks + pairs;
}

std::optional<stray_watch::stray> stray_watch::found(const dictionary& atoms) const
{
    if (d_looks == 0) {
        return std::nullopt;
    }
    Eigen::Index index = 0;
    const double energy = std::min(d_energies.maxCoeff(&index), d_outside);
    const double mean = d_outside / d_dimensions;
    const double noise = std::max((d_outside - energy) / (d_dimensions - d_looks), 1e-6 * mean);
    const double level = energy / d_looks;
    const double evidence =
        d_looks * std::log(mean / level) + (d_dimensions - d_looks) * std::log(mean / noise);
    const bool stands_out = level > 1.5 * noise && evidence > least_evidence;
    if (!stands_out) {
        return std::nullopt;
    }
    return stray{outer_tap(atoms, index), (level - noise) * d_looks / d_values, noise};
}

void stray_watch::exchange(archive& state)
{
    state(d_energies, d_outside, d_dimensions, d_values, d_looks);
}

} // namespace gr::mimo::hbkf
