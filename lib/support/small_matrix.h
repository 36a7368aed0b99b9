// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

#include <Eigen/Core>

namespace gr::mimo {

//! A matrix over antennas or streams. It lives on the stack.
using small_matrix = Eigen::Matrix<std::complex<double>,
                                   Eigen::Dynamic,
                                   Eigen::Dynamic,
                                   Eigen::RowMajor,
                                   max_antennas,
                                   max_antennas>;

small_matrix to_matrix(span<const gr_complex> values, int rows, int columns);
void from_matrix(const small_matrix& matrix, span<gr_complex> values);
//! A B. Eigen's own product suits larger matrices, and takes long to compile.
small_matrix times(const small_matrix& a, const small_matrix& b);
//! The inverse of a Hermitian positive definite matrix.
small_matrix positive_inverse(small_matrix matrix);
//! Of such a matrix.
double log_determinant(small_matrix matrix);

} // namespace gr::mimo
