// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/look_algebra.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/hbkf/look_algebra.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::looking::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

void fold_signals(const planar& from,
                  band_place source,
                  planar& to,
                  band_place target,
                  std::size_t signals,
                  std::size_t width,
                  bool back)
{
    const planar_view rows = from.view(source.column);
    const vec half = splat(0.5F);
    const vec turned = splat(back ? -0.5F : 0.5F);
    for (std::size_t index = 0; index < signals; ++index) {
        float* const real = to.row(2 * (target.signal + index)) + target.column;
        float* const imag = real + to.stride();
        for (std::size_t next = 0; next < width; next += lanes) {
            // The last vector overlaps the one before it.
            const std::size_t k = std::min(next, width - lanes);
            const cvec own = load(rows, source.signal + index, k);
            cvec image = load(rows, source.signal + index, width - lanes - k);
            image = {hn::Reverse(tag(), image.re), hn::Reverse(tag(), image.im)};
            store(hn::MulAdd(turned, image.im - own.im, half * (own.re + image.re)), real + k);
            store(hn::MulAdd(turned, own.re - image.re, half * (own.im + image.im)), imag + k);
        }
    }
}

//! So many vectors fill the padding of a row, or keep the multipliers busy.
constexpr std::size_t abreast = std::min<std::size_t>(widest_vector / lanes, 2);

template <std::size_t Rows>
HWY_INLINE void mix_tile(planar_view weights, planar_view basis, std::size_t count, float* product)
{
    vec sums[Rows][abreast];
    for (auto& row : sums) {
        for (vec& sum : row) {
            sum = splat(0.0F);
        }
    }
    for (std::size_t k = 0; k < count; ++k) {
#pragma GCC unroll 4
        for (std::size_t row = 0; row < Rows; ++row) {
            for (std::size_t v = 0; v < abreast; ++v) {
                sums[row][v] = hn::MulAdd(
                    splat(weights.row(row)[k]), load(basis.row(k) + v * lanes), sums[row][v]);
            }
        }
    }
#pragma GCC unroll 4
    for (std::size_t row = 0; row < Rows; ++row) {
        for (std::size_t v = 0; v < abreast; ++v) {
            store(sums[row][v], product + row * basis.stride + v * lanes);
        }
    }
}

void mix_all(const planar& weights, const planar& basis, planar& product)
{
    for (std::size_t row = 0; row < weights.rows(); row += 4) {
        const planar_view own{weights.row(row), weights.stride()};
        for (std::size_t n = 0; n < basis.stride(); n += abreast * lanes) {
            if (row + 4 <= weights.rows()) {
                mix_tile<4>(own, basis.view(n), basis.rows(), product.row(row) + n);
            } else {
                mix_tile<2>(own, basis.view(n), basis.rows(), product.row(row) + n);
            }
        }
    }
}

void sum_terms(span<const float* const> terms, const float* gains, span<float> sum)
{
    constexpr std::size_t vectors = 2 * abreast; // the rows come in pairs
    for (std::size_t n = 0; n < sum.size(); n += vectors * lanes) {
        vec totals[vectors];
        for (vec& each : totals) {
            each = splat(0.0F);
        }
        for (std::size_t i = 0; i < terms.size(); ++i) {
            for (std::size_t v = 0; v < vectors; ++v) {
                totals[v] = hn::MulAdd(splat(gains[i]), load(terms[i] + n + v * lanes), totals[v]);
            }
        }
        for (std::size_t v = 0; v < vectors; ++v) {
            store(totals[v], &sum[n + v * lanes]);
        }
    }
}

void sum_overlap(const planar& a, const planar& b, std::size_t count, gr_complex& result)
{
    cvec sum = complex_zero();
    for (std::size_t n = 0; n < count; n += lanes) {
        cvec part = complex_zero();
        for (std::size_t signal = 0; 2 * signal < a.rows(); ++signal) {
            part = part + conjugate_product(load(a, signal, n), load(b, signal, n));
        }
        sum = sum + keep_if(hn::FirstN(tag(), count - n), part);
    }
    result = total(sum);
}

void sum_real_overlaps(span<const planar* const> all, std::size_t count, float* results)
{
    const std::size_t rows = all[0]->rows();
    for (std::size_t i = 0; i < all.size(); ++i) {
        for (std::size_t j = 0; j <= i; ++j) {
            const planar_view a = all[i]->view();
            const planar_view b = all[j]->view();
            vec sum = splat(0.0F);
            for (std::size_t n = 0; n < count; n += lanes) {
                cvec part = complex_zero();
                for (std::size_t row = 0; row < rows; row += 2) {
                    part.re = hn::MulAdd(load(a.row(row) + n), load(b.row(row) + n), part.re);
                    part.im =
                        hn::MulAdd(load(a.row(row + 1) + n), load(b.row(row + 1) + n), part.im);
                }
                sum += hn::IfThenElseZero(hn::FirstN(tag(), count - n), part.re + part.im);
            }
            *results++ = total(sum);
        }
    }
}

} // namespace gr::mimo::hbkf::looking::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::hbkf {
namespace looking {

HWY_EXPORT(fold_signals);
HWY_EXPORT(mix_all);
HWY_EXPORT(sum_terms);
HWY_EXPORT(sum_overlap);
HWY_EXPORT(sum_real_overlaps);

} // namespace looking

void fold_band(const planar& from,
               band_place source,
               planar& to,
               band_place target,
               std::size_t signals,
               std::size_t width,
               bool back)
{
    using namespace looking;
    HWY_DYNAMIC_DISPATCH(fold_signals)(from, source, to, target, signals, width, back);
}

void mix_rows(const planar& weights, const planar& basis, planar& product)
{
    using namespace looking;
    assert(weights.length() == basis.rows() && weights.rows() % 2 == 0);
    product.reshape(weights.rows(), basis.length());
    HWY_DYNAMIC_DISPATCH(mix_all)(weights, basis, product);
}

planar weighted_sum(span<const planar* const> terms, span<const double> gains)
{
    using namespace looking;
    raw_scratch<const float*> values(terms.size());
    raw_scratch<float> factors(terms.size());
    for (std::size_t i = 0; i < terms.size(); ++i) {
        values[i] = terms[i]->row(0);
        factors[i] = static_cast<float>(gains[i]);
    }
    planar sum;
    sum.reshape(terms[0]->rows(), terms[0]->length());
    HWY_DYNAMIC_DISPATCH(sum_terms)(values, factors.data(), sum.all());
    return sum;
}

void scale_columns(planar& rows, const real_vector& gains)
{
    const Eigen::Array<float, Eigen::Dynamic, 1, Eigen::ColMajor, most_taps, 1> factors =
        gains.cast<float>();
    for (std::size_t row = 0; row < rows.rows(); ++row) {
        Eigen::Map<Eigen::ArrayXf>(rows.row(row), gains.size()) *= factors;
    }
}

complex overlap(const planar& a, const planar& b, std::size_t count)
{
    using namespace looking;
    gr_complex result;
    HWY_DYNAMIC_DISPATCH(sum_overlap)(a, b, count, result);
    return result;
}

raw_scratch<float> real_overlaps(span<const planar* const> all, std::size_t count)
{
    using namespace looking;
    raw_scratch<float> results(all.size() * (all.size() + 1) / 2);
    HWY_DYNAMIC_DISPATCH(sum_real_overlaps)(all, count, results.data());
    return results;
}

real_vector column_energies(const planar& rows)
{
    const auto size = static_cast<Eigen::Index>(rows.length());
    real_vector sums = real_vector::Zero(size);
    for (std::size_t row = 0; row < rows.rows(); ++row) {
        sums += Eigen::Map<const Eigen::ArrayXf>(rows.row(row), size).cast<double>().square();
    }
    return sums;
}

} // namespace gr::mimo::hbkf
#endif
