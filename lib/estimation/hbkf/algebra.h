// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/matrix.h"

#include <gnuradio/mimo/span.h>

//! \file
//! Products and sums of the trackers' matrices, in the widest vectors that the processor has.

namespace gr::mimo::hbkf {

//! A B.
matrix times(const matrix& a, const matrix& b);
//! A B^H.
matrix times_adjoint(const matrix& a, const matrix& b);

//! gain diag(left) A diag(right). An empty side stands for ones.
matrix scaled(span<const double> left, const matrix& a, span<const double> right, double gain = 1);
inline matrix scaled(double gain, const matrix& a)
{
    return scaled({}, a, {}, gain);
}
//! sum += gain A.
void accumulate(matrix& sum, const matrix& a, double gain = 1);

//! Re diag(A B^H), for up to `most_taps` rows.
real_vector row_products(const matrix& a, const matrix& b);
//! Re trace(A B^H).
double trace_product(const matrix& a, const matrix& b);

} // namespace gr::mimo::hbkf
