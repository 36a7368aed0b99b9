// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/small_matrix.h"

namespace gr::mimo {

small_matrix to_matrix(span<const gr_complex> values, int rows, int columns)
{
    small_matrix matrix(rows, columns);
    std::copy_n(values.begin(), matrix.size(), matrix.data());
    return matrix;
}

void from_matrix(const small_matrix& matrix, span<gr_complex> values)
{
    for (Eigen::Index i = 0; i < matrix.size(); ++i) {
        values[i] = static_cast<gr_complex>(matrix.data()[i]);
    }
}

small_matrix times(const small_matrix& a, const small_matrix& b)
{
    small_matrix product(a.rows(), b.cols());
    for (Eigen::Index i = 0; i < a.rows(); ++i) {
        for (Eigen::Index j = 0; j < b.cols(); ++j) {
            std::complex<double> sum;
            for (Eigen::Index k = 0; k < a.cols(); ++k) {
                sum += a(i, k) * b(k, j);
            }
            product(i, j) = sum;
        }
    }
    return product;
}

small_matrix positive_inverse(small_matrix matrix)
{
    // Gauss-Jordan in place. A positive definite matrix needs no pivoting.
    const Eigen::Index size = matrix.rows();
    for (Eigen::Index k = 0; k < size; ++k) {
        const double pivot = 1 / matrix(k, k).real();
        matrix(k, k) = 1;
        for (Eigen::Index j = 0; j < size; ++j) {
            matrix(k, j) *= pivot;
        }
        for (Eigen::Index i = 0; i < size; ++i) {
            if (i != k) {
                const std::complex<double> factor = std::exchange(matrix(i, k), 0);
                for (Eigen::Index j = 0; j < size; ++j) {
                    matrix(i, j) -= factor * matrix(k, j);
                }
            }
        }
    }
    return matrix;
}

double log_determinant(small_matrix matrix)
{
    double sum = 0;
    for (Eigen::Index k = 0; k < matrix.rows(); ++k) {
        const double pivot = matrix(k, k).real();
        sum += std::log(pivot);
        for (Eigen::Index i = k + 1; i < matrix.rows(); ++i) {
            const std::complex<double> factor = matrix(i, k) / pivot;
            for (Eigen::Index j = k + 1; j < matrix.rows(); ++j) {
                matrix(i, j) -= factor * matrix(k, j);
            }
        }
    }
    return sum;
}

} // namespace gr::mimo
