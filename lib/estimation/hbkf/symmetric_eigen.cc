// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/symmetric_eigen.h"

#include <algorithm>
#include <utility>

// A tracker needs the few strong eigenvalues of a small matrix for every segment of a frame. A
// general solver would find all of them, where this one stops at the rank that matters.

namespace gr::mimo::hbkf {
namespace {

Eigen::Map<Eigen::ArrayXd, Eigen::Aligned16> column_of(matrix& values, int index)
{
    return {values.real(index), static_cast<Eigen::Index>(values.height())};
}

//! Cholesky's method with pivoting. It fills the first columns of `factor` with an L whose L L^T
//! leaves less than the `share` of the largest eigenvalue, and returns their number.
int factorise(const matrix& symmetric, double share, matrix& factor)
{
    constexpr double rounding = 1e-14;
    const int size = symmetric.rows();
    real_vector left = symmetric.diagonal();
    const double negligible = std::max(share / size, rounding) * left.maxCoeff();
    int rank = 0;
    for (int pivot = 0; rank < size && (left.maxCoeff(&pivot) > negligible || rank == 0); ++rank) {
        auto own = column_of(factor, rank);
        own = Eigen::ArrayXd::Map(symmetric.real(pivot), own.size());
        for (int earlier = 0; earlier < rank; ++earlier) {
            own -= factor.real(earlier)[pivot] * column_of(factor, earlier);
        }
        own *= 1 / std::sqrt(std::max(left[pivot], 1e-300));
        left -= own.head(size).square();
    }
    return rank;
}

//! Hestenes's rotations, which keep L L^T. Returns the energies of the columns, now orthogonal.
real_vector orthogonalise(matrix& factor, int rank)
{
    constexpr double squared_cosine = 1e-15;
    constexpr int most_sweeps = 30;
    real_vector energies(rank);
    bool settled = false;
    for (int sweep = 0; sweep < most_sweeps && !std::exchange(settled, true); ++sweep) {
        for (int j = 0; j < rank; ++j) {
            auto second = column_of(factor, j);
            energies[j] = second.square().sum();
            for (int i = 0; i < j; ++i) {
                auto first = column_of(factor, i);
                const double cross = (first * second).sum();
                if (!(cross * cross > squared_cosine * energies[i] * energies[j])) {
                    continue;
                }
                settled = false;
                const double gap = (energies[j] - energies[i]) / 2;
                const double tangent =
                    cross / (gap + std::copysign(std::sqrt(gap * gap + cross * cross), gap));
                const double cosine = 1 / std::sqrt(1 + tangent * tangent);
#pragma omp simd
                for (Eigen::Index n = 0; n < first.size(); ++n) {
                    const double before = first[n];
                    first[n] = cosine * (before - tangent * second[n]);
                    second[n] = cosine * (second[n] + tangent * before);
                }
                energies[i] -= tangent * cross;
                energies[j] += tangent * cross;
            }
        }
    }
    return energies;
}

} // namespace

real_vector symmetric_eigen(const matrix& symmetric, double least, matrix& vectors)
{
    constexpr double accuracy = 1e-3; // of the least eigenvalue that is kept
    matrix factor = matrix::unfilled(symmetric.rows(), symmetric.rows(), true);
    const int rank = factorise(symmetric, accuracy * std::min(least, 1.0), factor);
    real_vector energies = orthogonalise(factor, rank);

    const int count =
        std::max(static_cast<int>((energies > least * energies.maxCoeff()).count()), 1);
    real_vector values(count);
    vectors = matrix::unfilled(symmetric.rows(), count, true);
    for (int index = 0, next = 0; index < count; ++index) {
        values[index] = std::max(energies.maxCoeff(&next), 1e-300);
        energies[next] = -1;
        column_of(vectors, index) = column_of(factor, next) * (1 / std::sqrt(values[index]));
    }
    return values;
}

} // namespace gr::mimo::hbkf
