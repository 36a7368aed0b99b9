// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/symmetric_eigen.h"

#include "support/require.h"

#include <Eigen/Eigenvalues>

namespace gr::mimo::hbkf {

real_vector symmetric_eigen(const matrix& symmetric, double least, matrix& vectors)
{
    using dense = Eigen::Matrix<double,
                                Eigen::Dynamic,
                                Eigen::Dynamic,
                                Eigen::ColMajor,
                                most_eigen_rows,
                                most_eigen_rows>;
    const int size = symmetric.rows();
    require_range("rows", size, 1, most_eigen_rows);
    dense copy(size, size);
    for (int column = 0; column < size; ++column) {
        std::copy_n(symmetric.real(column), size, &copy(0, column));
    }
    const Eigen::SelfAdjointEigenSolver<dense> solver(copy);
    const auto& rising = solver.eigenvalues();
    const int count =
        std::max(static_cast<int>((rising.array() > least * rising[size - 1]).count()), 1);
    vectors = matrix(size, count, true);
    for (int column = 0; column < count; ++column) {
        std::copy_n(&solver.eigenvectors()(0, size - 1 - column), size, vectors.real(column));
    }
    return rising.tail(count).reverse().array().max(1e-300);
}

} // namespace gr::mimo::hbkf
