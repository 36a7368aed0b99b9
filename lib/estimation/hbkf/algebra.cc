// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/algebra.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/hbkf/algebra.cc"
#include <hwy/foreach_target.h>

#include "estimation/hbkf/double_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::algebra::HWY_NAMESPACE {

using namespace double_lanes::HWY_NAMESPACE;

//! Fills so many `Vectors` from `row` in `Columns` columns from `first`, of A B or A B^H.
template <bool RealA, bool RealB, bool Adjoint, std::size_t Vectors, std::size_t Columns>
HWY_INLINE void
multiply_tile(const matrix& a, const matrix& b, std::size_t row, std::size_t first, matrix& product)
{
    const tag d;
    const std::size_t down = Adjoint ? b.height() : 1;
    const std::size_t across = Adjoint ? 1 : b.height();
    const double* const factors[2] = {b.real(), b.imag()};
    vec real[Vectors * Columns];
    vec imag[Vectors * Columns];
    for (std::size_t i = 0; i < Vectors * Columns; ++i) {
        real[i] = imag[i] = hn::Zero(d);
    }
    std::size_t left = row;
    std::size_t right = first * across;
    for (int k = 0; k < a.cols(); ++k, left += a.height(), right += down) {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < Vectors * Columns; ++i) {
            const std::size_t at = left + i % Vectors * lanes;
            add_term<RealA, RealB, Adjoint>(hn::Load(d, a.real() + at),
                                            RealA ? hn::Zero(d) : hn::Load(d, a.imag() + at),
                                            factors,
                                            right + i / Vectors * across,
                                            real[i],
                                            imag[i]);
        }
    }
    const std::size_t height = product.height();
    double* const planes[2] = {product.real(first) + row,
                               RealA && RealB ? nullptr : product.imag(first) + row};
#pragma GCC unroll 8
    for (std::size_t i = 0; i < Vectors * Columns; ++i) {
        const std::size_t at = i / Vectors * height + i % Vectors * lanes;
        hn::Store(real[i], d, planes[0] + at);
        if constexpr (!RealA || !RealB) {
            hn::Store(imag[i], d, planes[1] + at);
        }
    }
}

//! Fills `Columns` columns, `Vectors` at a time as far as that goes.
template <bool RealA, bool RealB, bool Adjoint, std::size_t Vectors, std::size_t Columns>
HWY_INLINE void
multiply_columns(const matrix& a, const matrix& b, std::size_t first, matrix& product)
{
    // A tile that is all padding needs no sums, unless it is part of a larger one.
    const std::size_t end = a.rows();
    std::size_t row = 0;
    for (; row < end && row + Vectors * lanes <= a.height(); row += Vectors * lanes) {
        multiply_tile<RealA, RealB, Adjoint, Vectors, Columns>(a, b, row, first, product);
    }
    for (; Vectors > 1 && row < end; row += lanes) {
        multiply_tile<RealA, RealB, Adjoint, 1, Columns>(a, b, row, first, product);
    }
    for (; row < a.height(); row += lanes) {
        for (std::size_t column = first; column < first + Columns; ++column) {
            hn::Store(hn::Zero(tag()), tag(), product.real(column) + row);
            if constexpr (!RealA || !RealB) {
                hn::Store(hn::Zero(tag()), tag(), product.imag(column) + row);
            }
        }
    }
}

template <bool RealA, bool RealB, bool Adjoint>
void multiply_tiles(const matrix& a, const matrix& b, matrix& product)
{
    // Eight sums keep two multipliers busy.
    const std::size_t columns = product.cols();
    std::size_t column = 0;
    for (; column + 4 <= columns; column += 4) {
        multiply_columns<RealA, RealB, Adjoint, RealA && RealB ? 2 : 1, 4>(a, b, column, product);
    }
    for (; column < columns; ++column) {
        multiply_columns<RealA, RealB, Adjoint, 4, 1>(a, b, column, product);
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

//! The gains of the rows from `row` on.
HWY_INLINE vec row_gains(span<const double> left, std::size_t row)
{
    if (left.empty() || row + lanes <= left.size()) {
        return left.empty() ? hn::Set(tag(), 1) : hn::LoadU(tag(), &left[row]);
    }
    double rest[lanes];
    for (std::size_t i = 0; i < lanes; ++i) {
        rest[i] = row + i < left.size() ? left[row + i] : 0;
    }
    return hn::LoadU(tag(), rest);
}

matrix scale(span<const double> left, const matrix& a, span<const double> right, double gain)
{
    const tag d;
    auto result = matrix::unfilled(a.rows(), a.cols(), a.is_real());
    const std::size_t height = a.height();
    const std::size_t columns = a.cols();
    for (int plane = 0; plane < (a.is_real() ? 1 : 2); ++plane) {
        // The padding is a whole number of such groups.
        constexpr std::size_t group = matrix::widest / lanes;
        for (std::size_t row = 0; row < height; row += matrix::widest) {
            const double* from = (plane == 0 ? a.real() : a.imag()) + row;
            double* to = (plane == 0 ? result.real() : result.imag()) + row;
            vec rows[group];
            for (std::size_t i = 0; i < group; ++i) {
                rows[i] = row_gains(left, row + i * lanes) * hn::Set(d, gain);
            }
            for (std::size_t j = 0; j < columns; ++j, from += height, to += height) {
                const vec factor = hn::Set(d, right.empty() ? 1 : right[j]);
                for (std::size_t i = 0; i < group; ++i) {
                    hn::Store(rows[i] * factor * hn::Load(d, from + i * lanes), d, to + i * lanes);
                }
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

} // namespace gr::mimo::hbkf
#endif
