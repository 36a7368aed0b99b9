// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/matrix.h"

namespace gr::mimo::hbkf {

matrix matrix::unfilled(int rows, int columns, bool real)
{
    matrix result;
    result.d_rows = rows;
    result.d_columns = columns;
    result.d_height = (rows + widest - 1) / widest * widest;
    result.d_real = raw_scratch<double>(result.d_height * columns);
    result.d_imag = raw_scratch<double>(real ? 0 : result.d_real.size());
    return result;
}

matrix::matrix(int rows, int columns, bool real) : matrix(unfilled(rows, columns, real))
{
    d_real.fill(0);
    d_imag.fill(0);
}

matrix::matrix(const Eigen::MatrixXcd& values)
    : matrix(static_cast<int>(values.rows()), static_cast<int>(values.cols()))
{
    for (int j = 0; j < d_columns; ++j) {
        for (int i = 0; i < d_rows; ++i) {
            set(i, j, values(i, j));
        }
    }
}

Eigen::MatrixXcd matrix::to_eigen() const
{
    Eigen::MatrixXcd values(d_rows, d_columns);
    for (int j = 0; j < d_columns; ++j) {
        for (int i = 0; i < d_rows; ++i) {
            values(i, j) = (*this)(i, j);
        }
    }
    return values;
}

void matrix::shed_rounding()
{
    const auto energy = [](const raw_scratch<double>& plane) {
        const auto size = static_cast<Eigen::Index>(plane.size());
        return Eigen::Map<const Eigen::VectorXd>(plane.data(), size).squaredNorm();
    };
    if (energy(d_imag) <= 1e-22 * energy(d_real)) {
        make_real();
    }
}

void matrix::make_complex()
{
    if (is_real()) {
        d_imag = raw_scratch<double>(d_real.size());
        d_imag.fill(0);
    }
}

matrix matrix::adjoint() const
{
    matrix result(d_columns, d_rows, is_real());
    for (int j = 0; j < d_columns; ++j) {
        for (int i = 0; i < d_rows; ++i) {
            result.set(j, i, std::conj((*this)(i, j)));
        }
    }
    return result;
}

real_vector matrix::diagonal() const
{
    real_vector values(d_rows);
    for (int i = 0; i < d_rows; ++i) {
        values[i] = real(i)[i];
    }
    return values;
}

void matrix::add_to_diagonal(double value)
{
    for (int i = 0; i < d_rows; ++i) {
        real(i)[i] += value;
    }
}

void matrix::scale_columns(int first, int count, complex gain)
{
    make_complex();
    for (int j = first; j < first + count; ++j) {
        for (int i = 0; i < d_rows; ++i) {
            set(i, j, gain * (*this)(i, j));
        }
    }
}

} // namespace gr::mimo::hbkf
