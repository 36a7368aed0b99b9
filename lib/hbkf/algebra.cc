// SPDX-License-Identifier: GPL-3.0-or-later
#include "hbkf/algebra.h"

#include "hbkf/algebra_kernel.h"

namespace gr::mimo::hbkf {
namespace {

const double* parts_of(const matrix& values)
{
    return reinterpret_cast<const double*>(values.data());
}

operand plain(const matrix& values)
{
    const auto rows = static_cast<std::size_t>(values.rows());
    return {parts_of(values), rows, static_cast<std::size_t>(values.cols()), false};
}

operand adjoint(const matrix& values)
{
    const operand stored = plain(values);
    return {stored.parts, stored.columns, stored.rows, true};
}

matrix product(const operand& a, const operand& b)
{
    assert(a.columns == b.rows);
    matrix result(a.rows, b.columns);
    multiply_parts(a, b, reinterpret_cast<double*>(result.data()));
    return result;
}

} // namespace

matrix times(const matrix& a, const matrix& b)
{
    return product(plain(a), plain(b));
}

matrix adjoint_times(const matrix& a, const matrix& b)
{
    return product(adjoint(a), plain(b));
}

matrix times_adjoint(const matrix& a, const matrix& b)
{
    return product(plain(a), adjoint(b));
}

real_vector column_products(const matrix& a, const matrix& b)
{
    real_vector result(a.cols());
    column_dots(plain(a), plain(b), result.data());
    return result;
}

matrix hermitian_inverse(const matrix& positive)
{
    matrix result(positive.rows(), positive.cols());
    invert_parts(plain(positive), reinterpret_cast<double*>(result.data()));
    return result;
}

matrix posterior_covariance(const real_vector& profile, const matrix& information)
{
    const real_vector spread = profile.cwiseSqrt();
    matrix scaled = spread.asDiagonal() * information * spread.asDiagonal();
    scaled.diagonal().array() += 1.0;
    return spread.asDiagonal() * hermitian_inverse(scaled) * spread.asDiagonal();
}

} // namespace gr::mimo::hbkf
