// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/matrix.h"

namespace gr::mimo::hbkf {

//! (A + ridge I)^-1, where that sum is Hermitian and positive definite.
matrix ridge_inverse(matrix a, double ridge);

//! (diag(profile)^-1 + gram / noise)^-1, which stays finite where the profile is zero.
matrix posterior_covariance(const real_vector& profile, const matrix& gram, double noise = 1);

} // namespace gr::mimo::hbkf
