// SPDX-License-Identifier: GPL-3.0-or-later
#include "hbkf/dictionary.h"

#include "support/maths.h"

#include <Eigen/QR>

namespace gr::mimo::hbkf {

dictionary::dictionary(int fft_size, int taps, int first_tap, const std::vector<int>& carriers)
    : d_first_tap(first_tap),
      d_all_bins(fft_size, taps),
      d_observed(carriers.size(), taps)
{
    for (int bin = 0; bin < fft_size; ++bin) {
        for (int tap = 0; tap < taps; ++tap) {
            d_all_bins(bin, tap) = turn(-static_cast<double>(bin) * (first_tap + tap) / fft_size);
        }
    }
    for (const int carrier : carriers) {
        d_observed.row(this->carriers()) = d_all_bins.row(wrap(carrier, fft_size));
        d_carriers.push_back(signed_bin(carrier, fft_size));
    }
    d_matcher = d_observed.adjoint();
    d_whole = restrict_to(carrier_mask::Constant(this->carriers(), true));
}

matrix dictionary::gram(const real_vector& weights) const
{
    // The taps are equally spaced, so the first column fixes the whole Toeplitz matrix.
    const matrix column = match(d_observed.col(0), weights);
    matrix gram(taps(), taps());
    for (int j = 0; j < taps(); ++j) {
        for (int i = 0; i < taps(); ++i) {
            gram(i, j) = i >= j ? column(i - j, 0) : std::conj(column(j - i, 0));
        }
    }
    return gram;
}

matrix dictionary::match(const matrix& values, const real_vector& weights) const
{
    return times(d_matcher, weights.asDiagonal() * values);
}

matrix dictionary::advance(const matrix& values, double delay) const
{
    matrix advanced = values;
    for (int k = 0; k < carriers(); ++k) {
        advanced.row(k) *= turn(d_carriers[k] * delay / fft_size());
    }
    return advanced;
}

matrix dictionary::response(const matrix& taps, double delay) const
{
    matrix response = times(d_all_bins, taps);
    if (delay != 0) {
        for (int bin = 0; bin < fft_size(); ++bin) {
            response.row(bin) *= turn(-signed_bin(bin, fft_size()) * delay / fft_size());
        }
    }
    return response;
}

real_vector dictionary::response_variance(const matrix& covariance) const
{
    // Entry (i, j) meets a phase that depends on i - j alone, so sum the diagonals first.
    matrix sums(taps(), 1);
    for (int lag = 0; lag < taps(); ++lag) {
        sums(lag, 0) = (lag == 0 ? 1.0 : 2.0) * covariance.diagonal(-lag).sum();
    }
    return response(sums, 0).cwiseProduct(d_all_bins.col(0).conjugate()).real().cwiseMax(0.0);
}

int dictionary::alias_period() const
{
    const matrix column = match(d_observed.col(0), real_vector::Ones(carriers()));
    const auto coherence = [&](int lag) { return std::abs(column(lag, 0)) / carriers(); };
    int lag = 1;
    while (lag < taps() && coherence(lag) < coherence(lag - 1)) { // the main lobe
        ++lag;
    }
    while (lag < taps() && coherence(lag) < 0.5) {
        ++lag;
    }
    return lag;
}

std::shared_ptr<const subspace> dictionary::restrict_to(const carrier_mask& mask) const
{
    if (d_whole && mask.all()) {
        return d_whole;
    }
    std::vector<int> rows;
    for (int k = 0; k < carriers(); ++k) {
        if (mask[k]) {
            rows.push_back(k);
        }
    }
    const Eigen::HouseholderQR<matrix> factors(matrix(d_observed(rows, Eigen::all)));
    const auto rank = std::min(factors.rows(), factors.cols());
    auto space = std::make_shared<subspace>();
    space->mask = mask;
    matrix basis = matrix::Zero(carriers(), rank);
    basis(rows, Eigen::all) =
        matrix(factors.householderQ() * matrix::Identity(factors.rows(), rank));
    space->reduction = basis.adjoint();
    space->atoms = times(space->reduction, d_observed);
    return space;
}

} // namespace gr::mimo::hbkf
