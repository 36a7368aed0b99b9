// SPDX-License-Identifier: GPL-3.0-or-later
#include "hbkf/algebra_kernel.h"

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "hbkf/algebra_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<double, 8>;
constexpr std::size_t lanes = hn::MaxLanes(tag());

//! Work space in which each column is its real parts, then its imaginary parts, both padded.
class split_matrix
{
public:
    void resize(std::size_t rows, std::size_t columns)
    {
        d_height = (rows + lanes - 1) / lanes * lanes;
        const std::size_t size = 2 * d_height * columns;
        d_storage.resize(std::max(d_storage.size(), size + 8));
        void* start = d_storage.data();
        std::size_t space = d_storage.size() * sizeof(double);
        d_first = static_cast<double*>(std::align(64, size * sizeof(double), start, space));
    }

    //! Keeps `spare` more columns after those of `from`.
    void load(const operand& from, std::size_t spare = 0)
    {
        const std::size_t rows = from.rows;
        const std::size_t columns = from.columns;
        resize(rows, columns + spare);
        for (std::size_t j = 0; j < columns; ++j) {
            double* real = column(j);
            double* imag = real + d_height;
            hn::Store(hn::Zero(tag()), tag(), imag - lanes);
            hn::Store(hn::Zero(tag()), tag(), imag + d_height - lanes);
            if (from.adjoint) {
                for (std::size_t i = 0; i < rows; ++i) {
                    real[i] = from.parts[2 * (i * columns + j)];
                    imag[i] = -from.parts[2 * (i * columns + j) + 1];
                }
                continue;
            }
            const double* parts = from.parts + 2 * j * rows;
#pragma omp simd simdlen(lanes)
            for (std::size_t i = 0; i < rows; ++i) {
                real[i] = parts[2 * i];
                imag[i] = parts[2 * i + 1];
            }
        }
    }

    void store(std::size_t rows, std::size_t columns, double* parts) const
    {
        for (std::size_t j = 0; j < columns; ++j, parts += 2 * rows) {
            const double* real = column(j);
            const double* imag = real + d_height;
#pragma omp simd simdlen(lanes)
            for (std::size_t i = 0; i < rows; ++i) {
                parts[2 * i] = real[i];
                parts[2 * i + 1] = imag[i];
            }
        }
    }

    std::size_t height() const { return d_height; }
    double* column(std::size_t j) const { return d_first + 2 * d_height * j; }

private:
    std::vector<double> d_storage;
    double* d_first = nullptr;
    std::size_t d_height = 0;
};

//! Fills one vector from `row` in `Columns` columns from `first`.
template <std::size_t Columns>
HWY_INLINE void multiply_tile(const split_matrix& a,
                              const operand& b,
                              std::size_t row,
                              std::size_t first,
                              const split_matrix& product)
{
    const tag d;
    const std::size_t height = a.height();
    const std::size_t down = b.adjoint ? 2 * b.columns : 2;
    const std::size_t across = b.adjoint ? 2 : 2 * b.rows;
    hn::Vec<tag> real[Columns];
    hn::Vec<tag> imag[Columns];
    for (std::size_t c = 0; c < Columns; ++c) {
        real[c] = imag[c] = hn::Zero(d);
    }
    // A conj(B) = conj(conj(A) B), which keeps the sign out of the innermost loop.
    const auto sign = hn::Set(d, b.adjoint ? -1.0 : 1.0);
    const double* left = a.column(0) + row;
    const double* right = b.parts + first * across;
    for (std::size_t k = 0; k < b.rows; ++k, left += 2 * height, right += down) {
        const auto x = hn::Load(d, left);
        const auto y = sign * hn::Load(d, left + height);
        for (std::size_t c = 0; c < Columns; ++c) {
            const auto p = hn::Set(d, right[c * across]);
            const auto q = hn::Set(d, right[c * across + 1]);
            real[c] = hn::NegMulAdd(y, q, hn::MulAdd(x, p, real[c]));
            imag[c] = hn::MulAdd(y, p, hn::MulAdd(x, q, imag[c]));
        }
    }
    for (std::size_t c = 0; c < Columns; ++c) {
        double* target = product.column(first + c) + row;
        hn::Store(real[c], d, target);
        hn::Store(sign * imag[c], d, target + height);
    }
}

void multiply(const operand& a, const operand& b, double* result)
{
    thread_local split_matrix left;
    thread_local split_matrix product;
    left.load(a);
    product.resize(a.rows, b.columns);
    for (std::size_t row = 0; row < left.height(); row += lanes) {
        std::size_t column = 0;
        for (; column + 4 <= b.columns; column += 4) {
            multiply_tile<4>(left, b, row, column, product);
        }
        for (; column < b.columns; ++column) {
            multiply_tile<1>(left, b, row, column, product);
        }
    }
    product.store(a.rows, b.columns, result);
}

void dots(const operand& a, const operand& b, double* result)
{
    const std::size_t count = 2 * a.rows;
    for (std::size_t j = 0; j < a.columns; ++j) {
        const double* left = a.parts + j * count;
        const double* right = b.parts + j * count;
        auto sum = hn::Zero(tag());
        std::size_t i = 0;
        for (; i + lanes <= count; i += lanes) {
            sum = hn::MulAdd(hn::LoadU(tag(), left + i), hn::LoadU(tag(), right + i), sum);
        }
        double total = hn::GetLane(hn::SumOfLanes(tag(), sum));
        for (; i < count; ++i) {
            total += left[i] * right[i];
        }
        result[j] = total;
    }
}

//! Gauss-Jordan by columns. A positive definite matrix needs no pivoting.
void invert(const operand& positive, double* inverse)
{
    const tag d;
    thread_local split_matrix shared;
    split_matrix& work = shared;
    const std::size_t size = positive.rows;
    work.load(positive, 2);
    const std::size_t height = work.height();
    double* const first = work.column(0);
    double* const pivots = work.column(size);
    double* const factors = work.column(size + 1);

    for (std::size_t k = 0; k < size; ++k) {
        double* const own = first + 2 * height * k;
        const auto scale = hn::Set(d, 1 / own[k]);
        own[k] = 1;
        own[height + k] = 0;
        for (std::size_t i = 0; i < 2 * height; i += lanes) {
            hn::Store(scale * hn::Load(d, own + i), d, pivots + i);
        }
        for (std::size_t j = 0; j < size; ++j) {
            double* const entry = first + 2 * height * j + k;
            factors[2 * j] = std::exchange(entry[0], 0);
            factors[2 * j + 1] = std::exchange(entry[height], 0);
        }
        for (std::size_t i = 0; i < height; i += lanes) {
            const auto x = hn::Load(d, pivots + i);
            const auto y = hn::Load(d, pivots + height + i);
            double* real = first + i;
            for (std::size_t j = 0; j < size; ++j, real += 2 * height) {
                const auto p = hn::Set(d, factors[2 * j]);
                const auto q = hn::Set(d, factors[2 * j + 1]);
                double* const imag = real + height;
                hn::Store(hn::MulAdd(y, q, hn::NegMulAdd(x, p, hn::Load(d, real))), d, real);
                hn::Store(hn::NegMulAdd(y, p, hn::NegMulAdd(x, q, hn::Load(d, imag))), d, imag);
            }
            hn::Store(x, d, own + i);
            hn::Store(y, d, own + height + i);
        }
    }
    work.store(size, size, inverse);
}

} // namespace gr::mimo::hbkf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::hbkf {

HWY_EXPORT(multiply);
HWY_EXPORT(dots);
HWY_EXPORT(invert);

void multiply_parts(const operand& a, const operand& b, double* product)
{
    HWY_DYNAMIC_DISPATCH(multiply)(a, b, product);
}

void column_dots(const operand& a, const operand& b, double* dots)
{
    HWY_DYNAMIC_DISPATCH(dots)(a, b, dots);
}

void invert_parts(const operand& positive, double* inverse)
{
    HWY_DYNAMIC_DISPATCH(invert)(positive, inverse);
}

} // namespace gr::mimo::hbkf
#endif
