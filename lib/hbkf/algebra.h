// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <complex>

// Eigen fixes its instructions when it is compiled. These choose theirs at run time.
namespace gr::mimo::hbkf {

using complex = std::complex<double>;
using matrix = Eigen::MatrixXcd;
using real_vector = Eigen::VectorXd;

//! A B.
matrix times(const matrix& a, const matrix& b);
//! A^H B.
matrix adjoint_times(const matrix& a, const matrix& b);
//! A B^H.
matrix times_adjoint(const matrix& a, const matrix& b);

//! Re diag(A^H B).
real_vector column_products(const matrix& a, const matrix& b);

//! The inverse of a Hermitian positive definite matrix.
matrix hermitian_inverse(const matrix& positive);

//! (diag(profile)^-1 + information)^-1, which stays finite where the profile is zero.
matrix posterior_covariance(const real_vector& profile, const matrix& information);

} // namespace gr::mimo::hbkf
