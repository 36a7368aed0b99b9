// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <Eigen/Core>

#include <complex>

namespace gr::mimo::hbkf {

using complex = std::complex<double>;

constexpr int most_taps = 512;
//! One number for each tap, or fewer. It lives on the stack.
using real_vector = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, most_taps, 1>;

//! A complex matrix for vector code that is chosen at run time, which Eigen's cannot be.
//!
//! Real and imaginary parts lie in separate planes, column by column, and each column is padded
//! with zeros to whole vectors. A real matrix has no second plane, and a quarter of the work.
class matrix
{
public:
    //! The most doubles in a vector register of any target.
    static constexpr std::size_t widest = 8;

    matrix() = default;
    //! Zeros.
    matrix(int rows, int columns, bool real = false);
    //! For a kernel that writes every entry and all padding.
    static matrix unfilled(int rows, int columns, bool real);

    explicit matrix(const Eigen::MatrixXcd& values);
    Eigen::MatrixXcd to_eigen() const;

    int rows() const { return d_rows; }
    int cols() const { return d_columns; }
    bool is_real() const { return d_imag.empty(); }

    complex operator()(int row, int column) const
    {
        return {real(column)[row], is_real() ? 0 : imag(column)[row]};
    }
    //! A real matrix takes the real part.
    void set(int row, int column, complex value)
    {
        real(column)[row] = value.real();
        if (!is_real()) {
            imag(column)[row] = value.imag();
        }
    }

    //! The rows with their padding.
    std::size_t height() const { return d_height; }
    double* real(std::size_t column = 0) { return d_real.data() + column * d_height; }
    double* imag(std::size_t column = 0) { return d_imag.data() + column * d_height; }
    const double* real(std::size_t column = 0) const { return d_real.data() + column * d_height; }
    const double* imag(std::size_t column = 0) const { return d_imag.data() + column * d_height; }

    void make_real() { d_imag = {}; }
    //! Makes it real if its imaginary parts are mere rounding error.
    void shed_rounding();
    void make_complex();

    matrix adjoint() const;
    //! The real parts.
    real_vector diagonal() const;
    void add_to_diagonal(double value);
    //! Multiplies `count` columns from `first`.
    void scale_columns(int first, int count, complex gain);

private:
    int d_rows = 0;
    int d_columns = 0;
    std::size_t d_height = 0;
    raw_scratch<double> d_real;
    raw_scratch<double> d_imag;
};

} // namespace gr::mimo::hbkf
