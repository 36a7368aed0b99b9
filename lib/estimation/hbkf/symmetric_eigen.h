// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/matrix.h"

namespace gr::mimo::hbkf {

//! The eigenvalues of a real, symmetric and positive semidefinite matrix that exceed `least` times
//! the largest, from the largest down. Their vectors become the columns of `vectors`.
real_vector symmetric_eigen(const matrix& symmetric, double least, matrix& vectors);

} // namespace gr::mimo::hbkf
