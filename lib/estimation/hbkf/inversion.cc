// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/inversion.h"

#include "estimation/hbkf/algebra.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/hbkf/inversion.cc"
#include <hwy/foreach_target.h>

#include "estimation/hbkf/double_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::inverting::HWY_NAMESPACE {

using namespace double_lanes::HWY_NAMESPACE;

//! On a matrix whose diagonal was all ones, Beaton's sweep of the pivot k subtracts
//! v v^H / A[k, k], where v is column k less the unit vector, and then 2 from the pivot. So many of
//! those changes are gathered, and made in one pass over the matrix.
constexpr std::size_t gathered = 4;

//! Fills the column `index` of `v`, and of `x` = -v / pivot, for the pivot `k`. The earlier columns
//! hold changes that A has yet to get.
template <bool Real>
HWY_INLINE void take_pivot(const matrix& a, std::size_t k, std::size_t index, matrix& v, matrix& x)
{
    const tag d;
    const std::size_t height = a.height();
    const std::size_t rows = a.rows();
    double pivot = a.real(k)[k];
    for (std::size_t c = 0; c < index; ++c) {
        pivot += x.real(c)[k] * v.real(c)[k] + (Real ? 0 : x.imag(c)[k] * v.imag(c)[k]);
    }
    const vec scale = hn::Set(d, -1 / pivot);
    const double* const column[2] = {a.real(k), Real ? nullptr : a.imag(k)};
    double* const vs[2] = {v.real(), v.imag()};
    double* const xs[2] = {x.real(), x.imag()};
    for (std::size_t i = 0; i < rows; i += lanes) {
        const auto own =
            hn::Eq(hn::Iota(d, static_cast<double>(i)), hn::Set(d, static_cast<double>(k)));
        vec real = hn::Load(d, column[0] + i);
        vec imag = Real ? hn::Zero(d) : hn::Load(d, column[1] + i);
        for (std::size_t at = 0; at < index * height; at += height) {
            add_term<Real, Real, true>(hn::Load(d, xs[0] + at + i),
                                       Real ? imag : hn::Load(d, xs[1] + at + i),
                                       vs,
                                       at + k,
                                       real,
                                       imag);
        }
        real -= hn::IfThenElseZero(own, hn::Set(d, 1));
        hn::Store(real, d, vs[0] + index * height + i);
        hn::Store(real * scale, d, xs[0] + index * height + i);
        if constexpr (!Real) {
            imag = hn::IfThenZeroElse(own, imag);
            hn::Store(imag, d, vs[1] + index * height + i);
            hn::Store(imag * scale, d, xs[1] + index * height + i);
        }
    }
}

//! A += X V^H, in so many `Vectors` from the row `first`.
template <bool Real, std::size_t Vectors>
HWY_INLINE void update_rows(matrix& a, const matrix& v, const matrix& x, std::size_t first)
{
    const tag d;
    const std::size_t height = a.height();
    const std::size_t size = a.rows();
    double* const planes[2] = {a.real(), a.imag()};
    const double* const vs[2] = {v.real(), v.imag()};
    vec factors[gathered * Vectors][2];
    for (std::size_t i = 0; i < gathered * Vectors; ++i) {
        const std::size_t row = first + i % Vectors * lanes;
        factors[i][0] = hn::Load(d, x.real(i / Vectors) + row);
        factors[i][1] = Real ? hn::Zero(d) : hn::Load(d, x.imag(i / Vectors) + row);
    }
    for (std::size_t j = 0, at = first; j < size; ++j, at += height) {
        vec real[Vectors];
        vec imag[Vectors];
        for (std::size_t i = 0; i < Vectors; ++i) {
            real[i] = hn::Load(d, planes[0] + at + i * lanes);
            imag[i] = Real ? hn::Zero(d) : hn::Load(d, planes[1] + at + i * lanes);
        }
#pragma GCC unroll 8
        for (std::size_t i = 0; i < gathered * Vectors; ++i) {
            add_term<Real, Real, true>(factors[i][0],
                                       factors[i][1],
                                       vs,
                                       i / Vectors * height + j,
                                       real[i % Vectors],
                                       imag[i % Vectors]);
        }
        for (std::size_t i = 0; i < Vectors; ++i) {
            hn::Store(real[i], d, planes[0] + at + i * lanes);
            if constexpr (!Real) {
                hn::Store(imag[i], d, planes[1] + at + i * lanes);
            }
        }
    }
}

template <bool Real>
void sweep(matrix& a)
{
    const std::size_t size = a.rows();
    matrix v(a.rows(), gathered, Real);
    matrix x(a.rows(), gathered, Real);
    for (std::size_t first = 0; first < size; first += gathered) {
        const std::size_t end = std::min(first + gathered, size);
        if (end < first + gathered) {
            x = matrix(a.rows(), gathered, Real);
        }
        for (std::size_t k = first; k < end; ++k) {
            take_pivot<Real>(a, k, k - first, v, x);
        }
        std::size_t row = 0;
        for (; Real && row + lanes < size; row += 2 * lanes) {
            update_rows<Real, 2>(a, v, x, row);
        }
        for (; row < size; row += lanes) {
            update_rows<Real, 1>(a, v, x, row);
        }
        for (std::size_t k = first; k < end; ++k) {
            a.real(k)[k] -= 2;
        }
    }
}

//! Turns such an A into -A^-1. A definite matrix needs no pivoting.
void sweep_all(matrix& a)
{
    a.is_real() ? sweep<true>(a) : sweep<false>(a);
}

} // namespace gr::mimo::hbkf::inverting::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::hbkf {
namespace inverting {

HWY_EXPORT(sweep_all);

} // namespace inverting

matrix ridge_inverse(matrix a, double ridge)
{
    using namespace inverting;
    a.add_to_diagonal(ridge);
    const real_vector scales = a.diagonal().rsqrt();
    a = scaled(scales, a, scales);
    HWY_DYNAMIC_DISPATCH(sweep_all)(a);
    return scaled(scales, a, scales, -1);
}

matrix posterior_covariance(const real_vector& profile, const matrix& gram, double noise)
{
    const real_vector spread = profile.sqrt();
    return scaled(spread, ridge_inverse(scaled(spread, gram, spread, 1 / noise), 1), spread);
}

} // namespace gr::mimo::hbkf
#endif
