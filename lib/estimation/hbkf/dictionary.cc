// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/dictionary.h"

#include "support/maths.h"

#include <Eigen/QR>

namespace gr::mimo::hbkf {
namespace {

//! The bin, whole or half, round which symmetric carriers lie.
double middle_of(const std::vector<int>& carriers, int fft_size)
{
    complex sum;
    for (const int carrier : carriers) {
        sum += turn(static_cast<double>(carrier) / fft_size);
    }
    // Carriers at equal distances all round the circle are symmetric about each of them.
    return std::abs(sum) < 1e-6 ? carriers[0]
                                : std::round(2 * fft_size * std::arg(sum) / two_pi) / 2;
}

//! Multiplies each row by `factor(row)`.
template <typename Factor>
matrix turn_rows(matrix values, const Factor& factor)
{
    values.make_complex();
    for (int row = 0; row < values.rows(); ++row) {
        const complex own = factor(row);
        for (int column = 0; column < values.cols(); ++column) {
            values.set(row, column, own * values(row, column));
        }
    }
    return values;
}

} // namespace

dictionary::dictionary(int fft_size, int taps, int first_tap, const std::vector<int>& carriers)
    : d_all_bins(fft_size, taps),
      d_matcher(taps, static_cast<int>(carriers.size())),
      d_first_atom(static_cast<int>(carriers.size()), 1)
{
    const double middle = middle_of(carriers, fft_size);
    for (int tap = 0; tap < taps; ++tap) {
        const double cycles = static_cast<double>(first_tap + tap) / fft_size;
        d_tap_phases.push_back(turn(middle * cycles));
        for (int bin = 0; bin < fft_size; ++bin) {
            d_all_bins.set(bin, tap, turn((middle - bin) * cycles));
        }
    }
    for (const int carrier : carriers) {
        const int bin = wrap(carrier, fft_size);
        for (int tap = 0; tap < taps; ++tap) {
            d_matcher.set(tap, this->carriers(), std::conj(d_all_bins(bin, tap)));
        }
        d_first_atom.set(this->carriers(), 0, d_all_bins(bin, 0));
        d_carriers.push_back(signed_bin(carrier, fft_size));
    }
    d_alias_period = find_alias_period(scratch<double>(carriers.size(), 1));
}

matrix dictionary::gram(span<const double> weights) const
{
    // The taps are equally spaced, so the first column fixes the whole Toeplitz matrix.
    matrix column = match(d_first_atom, weights);
    column.shed_rounding();
    const int size = taps();
    matrix gram(size, size, column.is_real());
    raw_scratch<double> lags(2 * size - 1);
    const auto spread = [&](const double* first, double mirror, double* plane) {
        for (int lag = 0; lag < size; ++lag) {
            lags[size - 1 - lag] = mirror * first[lag];
            lags[size - 1 + lag] = first[lag];
        }
        for (int j = 0; j < size; ++j) {
            std::copy_n(&lags[size - 1 - j], size, plane + j * gram.height());
        }
    };
    spread(column.real(), 1, gram.real());
    if (!gram.is_real()) {
        spread(column.imag(), -1, gram.imag());
    }
    return gram;
}

matrix dictionary::match(const matrix& values, span<const double> weights) const
{
    return times(d_matcher, scaled(weights, values, {}));
}

matrix dictionary::advance(matrix values, double delay) const
{
    return turn_rows(std::move(values),
                     [&](int k) { return turn(d_carriers[k] * delay / fft_size()); });
}

matrix dictionary::impulse_response(matrix taps) const
{
    return turn_rows(std::move(taps), [&](int tap) { return d_tap_phases[tap]; });
}

matrix dictionary::response(const matrix& taps, double delay) const
{
    if (delay == 0) {
        return times(d_all_bins, taps);
    }
    return turn_rows(times(d_all_bins, taps), [&](int bin) {
        return turn(-signed_bin(bin, fft_size()) * delay / fft_size());
    });
}

void dictionary::response_variance(const matrix& covariance, span<float> variance) const
{
    // Entry (i, j) meets a phase that depends on i - j alone, so sum the diagonals first.
    const int size = taps();
    matrix sums(size, 1, covariance.is_real());
    const auto add_diagonals = [&](const double* plane, double* lags) {
        for (int j = 0; j < size; ++j, plane += covariance.height() + 1) {
#pragma omp simd
            for (int lag = 0; lag < size - j; ++lag) {
                lags[lag] += 2 * plane[lag];
            }
        }
        lags[0] /= 2;
    };
    add_diagonals(covariance.real(), sums.real());
    if (!sums.is_real()) {
        add_diagonals(covariance.imag(), sums.imag());
    }
    const matrix turned = times(d_all_bins, sums);
    for (int bin = 0; bin < fft_size(); ++bin) {
        const double value = turned.real()[bin] * d_all_bins.real()[bin] +
                             turned.imag()[bin] * d_all_bins.imag()[bin];
        variance[bin] = static_cast<float>(std::max(value, 0.0));
    }
}

int dictionary::find_alias_period(span<const double> weights) const
{
    const matrix column = match(d_first_atom, weights);
    const auto coherence = [&](int lag) { return std::abs(column(lag, 0) / column(0, 0)); };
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
    const bool whole = std::find(mask.begin(), mask.end(), 0) == mask.end();
    const std::scoped_lock lock(d_mutex);
    std::shared_ptr<const subspace>& kept = whole ? d_whole : d_part;
    if (!kept || mask != kept->mask) {
        kept = factorise(mask);
    }
    return kept;
}

std::shared_ptr<const subspace> dictionary::factorise(const carrier_mask& mask) const
{
    using dense = Eigen::MatrixXcd;
    std::vector<int> rows;
    for (int k = 0; k < carriers(); ++k) {
        if (mask[k]) {
            rows.push_back(k);
        }
    }
    const matrix observed = d_matcher.adjoint();
    const Eigen::HouseholderQR<dense> factors(
        dense(observed.to_eigen()(rows, Eigen::seqN(0, taps()))));
    const auto rank = std::min(factors.rows(), factors.cols());
    dense basis = dense::Zero(carriers(), rank);
    basis(rows, Eigen::seqN(0, rank)) =
        dense(factors.householderQ() * dense::Identity(factors.rows(), rank));

    auto space = std::make_shared<subspace>();
    space->mask = mask;
    space->carriers = static_cast<int>(rows.size());
    space->reduction = matrix(basis).adjoint();
    space->atoms = times(space->reduction, observed);
    space->atoms.shed_rounding();
    space->matcher = space->atoms.adjoint();
    space->gram = gram(scratch<double>(mask.begin(), mask.end()));
    return space;
}

} // namespace gr::mimo::hbkf
