// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/algebra.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/hbkf/algebra.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::algebra::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<double, matrix::widest>;
using vec = hn::Vec<tag>;
constexpr std::size_t lanes = hn::MaxLanes(tag());

//! (real + j imag) += (x + j y) b[at], or its conjugate.
template <bool RealA, bool RealB, bool Adjoint>
HWY_INLINE void add_term(vec x, vec y, const matrix& b, std::size_t at, vec& real, vec& imag)
{
    const vec p = hn::Set(tag(), b.real()[at]);
    real = hn::MulAdd(x, p, real);
    if constexpr (!RealA) {
        imag = hn::MulAdd(y, p, imag);
    }
    if constexpr (!RealB) {
        const vec q = hn::Set(tag(), b.imag()[at]);
        imag = Adjoint ? hn::NegMulAdd(x, q, imag) : hn::MulAdd(x, q, imag);
        if constexpr (!RealA) {
            real = Adjoint ? hn::MulAdd(y, q, real) : hn::NegMulAdd(y, q, real);
        }
    }
}

//! Fills one vector from `row` in `Columns` columns from `first`, of A B or A B^H.
template <bool RealA, bool RealB, bool Adjoint, std::size_t Columns>
HWY_INLINE void
multiply_tile(const matrix& a, const matrix& b, std::size_t row, std::size_t first, matrix& product)
{
    const tag d;
    const std::size_t down = Adjoint ? b.height() : 1;
    const std::size_t across = Adjoint ? 1 : b.height();
    vec real[Columns];
    vec imag[Columns];
    for (std::size_t c = 0; c < Columns; ++c) {
        real[c] = imag[c] = hn::Zero(d);
    }
    std::size_t left = row;
    std::size_t right = first * across;
    for (int k = 0; k < a.cols(); ++k, left += a.height(), right += down) {
        const vec x = hn::Load(d, a.real() + left);
        const vec y = RealA ? hn::Zero(d) : hn::Load(d, a.imag() + left);
#pragma GCC unroll 8
        for (std::size_t c = 0; c < Columns; ++c) {
            add_term<RealA, RealB, Adjoint>(x, y, b, right + c * across, real[c], imag[c]);
        }
    }
    for (std::size_t c = 0; c < Columns; ++c) {
        hn::Store(real[c], d, product.real(first + c) + row);
        if constexpr (!RealA || !RealB) {
            hn::Store(imag[c], d, product.imag(first + c) + row);
        }
    }
}

template <bool RealA, bool RealB, bool Adjoint>
void multiply_tiles(const matrix& a, const matrix& b, matrix& product)
{
    // Eight sums keep two multipliers busy.
    const std::size_t columns = product.cols();
    for (std::size_t row = 0; row < a.height(); row += lanes) {
        std::size_t column = 0;
        for (; RealA && RealB && column + 8 <= columns; column += 8) {
            multiply_tile<RealA, RealB, Adjoint, 8>(a, b, row, column, product);
        }
        for (; column + 4 <= columns; column += 4) {
            multiply_tile<RealA, RealB, Adjoint, 4>(a, b, row, column, product);
        }
        for (; column < columns; ++column) {
            multiply_tile<RealA, RealB, Adjoint, 1>(a, b, row, column, product);
        }
    }
}

template <bool Adjoint>
matrix multiply(const matrix& a, const matrix& b)
{
    assert(a.cols() == (Adjoint ? b.cols() : b.rows()));
    auto product =
        matrix::unfilled(a.rows(), Adjoint ? b.rows() : b.cols(), a.is_real() && b.is_real());
    if (a.is_real()) {
        b.is_real() ? multiply_tiles<true, true, Adjoint>(a, b, product)
                    : multiply_tiles<true, false, Adjoint>(a, b, product);
    } else {
        b.is_real() ? multiply_tiles<false, true, Adjoint>(a, b, product)
                    : multiply_tiles<false, false, Adjoint>(a, b, product);
    }
    return product;
}

matrix multiply_plain(const matrix& a, const matrix& b)
{
    return multiply<false>(a, b);
}

matrix multiply_adjoint(const matrix& a, const matrix& b)
{
    return multiply<true>(a, b);
}

matrix scale(span<const double> left, const matrix& a, span<const double> right, double gain)
{
    const tag d;
    raw_scratch<double> factors(a.height());
    factors.fill(left.empty() ? 1 : 0);
    std::copy(left.begin(), left.end(), factors.data());
    auto result = matrix::unfilled(a.rows(), a.cols(), a.is_real());
    const std::size_t height = a.height();
    const std::size_t columns = a.cols();
    for (int plane = 0; plane < (a.is_real() ? 1 : 2); ++plane) {
        for (std::size_t row = 0; row < height; row += lanes) {
            const double* from = (plane == 0 ? a.real() : a.imag()) + row;
            double* to = (plane == 0 ? result.real() : result.imag()) + row;
            const vec rows = hn::Load(d, &factors[row]) * hn::Set(d, gain);
            for (std::size_t j = 0; j < columns; ++j) {
                const vec factor = right.empty() ? rows : rows * hn::Set(d, right[j]);
                hn::Store(factor * hn::Load(d, from + j * height), d, to + j * height);
            }
        }
    }
    return result;
}

void add_plane(double* sum, const double* values, double gain, std::size_t count)
{
    const tag d;
    for (std::size_t i = 0; i < count; i += lanes) {
        hn::Store(hn::MulAdd(hn::Set(d, gain), hn::Load(d, values + i), hn::Load(d, sum + i)),
                  d,
                  sum + i);
    }
}

//! Re A conj(B), summed along one vector of rows.
HWY_INLINE vec sum_rows(const matrix& a, const matrix& b, std::size_t row)
{
    const tag d;
    const bool real = a.is_real() || b.is_real();
    vec first = hn::Zero(d);
    vec second = hn::Zero(d);
    for (std::size_t i = row; i < a.height() * a.cols(); i += a.height()) {
        first = hn::MulAdd(hn::Load(d, a.real() + i), hn::Load(d, b.real() + i), first);
        if (!real) {
            second = hn::MulAdd(hn::Load(d, a.imag() + i), hn::Load(d, b.imag() + i), second);
        }
    }
    return first + second;
}

void sum_each_row(const matrix& a, const matrix& b, double* sums)
{
    for (std::size_t row = 0; row < a.height(); row += lanes) {
        hn::StoreU(sum_rows(a, b, row), tag(), sums + row);
    }
}

double sum_all_rows(const matrix& a, const matrix& b)
{
    vec sum = hn::Zero(tag());
    for (std::size_t row = 0; row < a.height(); row += lanes) {
        sum += sum_rows(a, b, row);
    }
    return hn::GetLane(hn::SumOfLanes(tag(), sum));
}

//! Beaton's sweep on pivot `k`. It keeps A Hermitian, so column k serves for row k too.
template <bool Real>
HWY_INLINE void sweep(matrix& a, std::size_t k, double* pivot_column)
{
    const tag d;
    const std::size_t height = a.height();
    const std::size_t size = a.cols();
    double* const real = a.real();
    double* const imag = Real ? nullptr : a.imag();
    for (std::size_t i = 0; i < height; i += lanes) {
        hn::Store(hn::Load(d, real + k * height + i), d, pivot_column + i);
        if constexpr (!Real) {
            hn::Store(hn::Load(d, imag + k * height + i), d, pivot_column + height + i);
        }
    }
    const vec scale = hn::Set(d, 1 / real[k * height + k]);
    const vec pivot_row = hn::Set(d, static_cast<double>(k));
    for (std::size_t i = 0; i < height; i += lanes) {
        const auto other = hn::Ne(hn::Iota(d, static_cast<double>(i)), pivot_row);
        const vec x = scale * hn::IfThenElse(other, hn::Load(d, pivot_column + i), hn::Set(d, -1));
        const vec y =
            Real ? hn::Zero(d)
                 : scale * hn::IfThenElseZero(other, hn::Load(d, pivot_column + height + i));
#pragma GCC unroll 4
        for (std::size_t j = 0; j < size; ++j) {
            const std::size_t at = j * height + i;
            const vec p = hn::Set(d, pivot_column[j]);
            vec first = hn::NegMulAdd(x, p, hn::IfThenElseZero(other, hn::Load(d, real + at)));
            if constexpr (!Real) {
                const vec q = hn::Set(d, pivot_column[height + j]);
                const vec second = hn::IfThenElseZero(other, hn::Load(d, imag + at));
                first = hn::NegMulAdd(y, q, first);
                hn::Store(hn::MulAdd(x, q, hn::NegMulAdd(y, p, second)), d, imag + at);
            }
            hn::Store(first, d, real + at);
        }
        hn::Store(x, d, real + k * height + i);
        if constexpr (!Real) {
            hn::Store(y, d, imag + k * height + i);
        }
    }
}

//! Turns A into -A^-1. A definite matrix needs no pivoting.
void sweep_all(matrix& a)
{
    raw_scratch<double> pivot_column(2 * a.height());
    for (int k = 0; k < a.cols(); ++k) {
        a.is_real() ? sweep<true>(a, k, pivot_column.data())
                    : sweep<false>(a, k, pivot_column.data());
    }
}

} // namespace gr::mimo::hbkf::algebra::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::hbkf {
namespace algebra {

HWY_EXPORT(multiply_plain);
HWY_EXPORT(multiply_adjoint);
HWY_EXPORT(scale);
HWY_EXPORT(add_plane);
HWY_EXPORT(sum_each_row);
HWY_EXPORT(sum_all_rows);
HWY_EXPORT(sweep_all);

} // namespace algebra

matrix times(const matrix& a, const matrix& b)
{
    using namespace algebra;
    return HWY_DYNAMIC_DISPATCH(multiply_plain)(a, b);
}

matrix times_adjoint(const matrix& a, const matrix& b)
{
    using namespace algebra;
    return HWY_DYNAMIC_DISPATCH(multiply_adjoint)(a, b);
}

matrix scaled(span<const double> left, const matrix& a, span<const double> right, double gain)
{
    using namespace algebra;
    return HWY_DYNAMIC_DISPATCH(scale)(left, a, right, gain);
}

void accumulate(matrix& sum, const matrix& a, double gain)
{
    using namespace algebra;
    assert(sum.rows() == a.rows() && sum.cols() == a.cols());
    const std::size_t count = a.height() * a.cols();
    HWY_DYNAMIC_DISPATCH(add_plane)(sum.real(), a.real(), gain, count);
    if (!a.is_real()) {
        sum.make_complex();
        HWY_DYNAMIC_DISPATCH(add_plane)(sum.imag(), a.imag(), gain, count);
    }
}

real_vector row_products(const matrix& a, const matrix& b)
{
    using namespace algebra;
    static_assert(most_taps % matrix::widest == 0, "the padding must fit too");
    real_vector sums(a.rows());
    HWY_DYNAMIC_DISPATCH(sum_each_row)(a, b, sums.data());
    return sums;
}

double trace_product(const matrix& a, const matrix& b)
{
    using namespace algebra;
    return HWY_DYNAMIC_DISPATCH(sum_all_rows)(a, b);
}

matrix ridge_inverse(matrix a, double ridge)
{
    using namespace algebra;
    a.add_to_diagonal(ridge);
    HWY_DYNAMIC_DISPATCH(sweep_all)(a);
    return scaled(-1, a);
}

matrix posterior_covariance(const real_vector& profile, const matrix& gram, double noise)
{
    const real_vector spread = profile.sqrt();
    return scaled(spread, ridge_inverse(scaled(spread, gram, spread, 1 / noise), 1), spread);
}

} // namespace gr::mimo::hbkf
#endif
