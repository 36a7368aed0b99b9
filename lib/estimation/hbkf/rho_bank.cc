// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/rho_bank.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/hbkf/rho_bank.cc"
#include <hwy/foreach_target.h>

#include "estimation/hbkf/double_lanes-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::banks::HWY_NAMESPACE {

using namespace double_lanes::HWY_NAMESPACE;

//! That hold all candidates.
constexpr std::size_t vectors = (rho_bank::candidates + lanes - 1) / lanes;

void filter_values(const matrix& values,
                   const real_vector& power,
                   double noise,
                   const double* correlation,
                   matrix& means,
                   matrix& variances,
                   double* scores)
{
    const tag d;
    const vec one = hn::Set(d, 1);
    const std::size_t rank = values.rows();
    const std::size_t pairs = values.cols();
    // Every store could change a matrix, as far as the compiler knows, so it must not look at them
    // again.
    const std::size_t height = values.height();
    const double* const seen[2] = {values.real(), values.imag()};
    double* const planes[2] = {means.real(), means.imag()};
    double* doubts = variances.real();
    vec products[vectors];
    std::fill_n(products, vectors, one);
    for (std::size_t i = 0; i < rank; ++i, doubts += rho_bank::padded) {
        vec precisions[vectors];
        vec gains[vectors];
        vec misfits[vectors];
        for (std::size_t v = 0; v < vectors; ++v) {
            const vec rho = hn::LoadU(d, correlation + v * lanes);
            const vec variance = hn::MulAdd(rho * rho,
                                            hn::Load(d, doubts + v * lanes),
                                            (one - rho * rho) * hn::Set(d, power.data()[i]));
            precisions[v] = one / (variance + hn::Set(d, noise));
            gains[v] = variance * precisions[v];
            misfits[v] = hn::Zero(d);
            hn::Store(gains[v] * hn::Set(d, noise), d, doubts + v * lanes);
        }
        for (std::size_t part = 0; part < 2 * pairs; ++part) {
            double* const mean = planes[part % 2] + (part / 2 * rank + i) * rho_bank::padded;
            const vec value = hn::Set(d, seen[part % 2][part / 2 * height + i]);
#pragma GCC unroll 5
            for (std::size_t v = 0; v < vectors; ++v) {
                const vec predicted =
                    hn::LoadU(d, correlation + v * lanes) * hn::Load(d, mean + v * lanes);
                const vec error = value - predicted;
                misfits[v] = hn::MulAdd(error, error, misfits[v]);
                hn::Store(hn::MulAdd(gains[v], error, predicted), d, mean + v * lanes);
            }
        }
        for (std::size_t v = 0; v < vectors; ++v) {
            vec score = hn::NegMulAdd(misfits[v], precisions[v], hn::LoadU(d, scores + v * lanes));
            // Eight factors do not underflow.
            products[v] *= precisions[v] * hn::Set(d, noise);
            if (i % 8 == 7 || i + 1 == rank) {
                score = hn::MulAdd(
                    hn::Set(d, static_cast<double>(pairs)), hn::Log(d, products[v]), score);
                products[v] = one;
            }
            hn::StoreU(score, d, scores + v * lanes);
        }
    }
}

void copy_row(double* plane, std::size_t columns, const double* chosen, int source)
{
    const tag d;
    for (std::size_t i = 0; i < rho_bank::candidates; i += lanes) {
        const auto replaced = hn::LoadU(d, chosen + i) > hn::Zero(d);
        const std::size_t end = hn::AllFalse(d, replaced) ? 0 : columns * rho_bank::padded;
        for (std::size_t j = 0; j < end; j += rho_bank::padded) {
            const vec value = hn::Set(d, plane[j + source]);
            hn::Store(
                hn::IfThenElse(replaced, value, hn::Load(d, plane + j + i)), d, plane + j + i);
        }
    }
}

} // namespace gr::mimo::hbkf::banks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::hbkf {
namespace banks {

HWY_EXPORT(filter_values);
HWY_EXPORT(copy_row);

} // namespace banks

rho_bank::rho_bank(const real_vector& power, int pairs)
    : d_means(padded, pairs * static_cast<int>(power.size())),
      d_variances(matrix::unfilled(padded, static_cast<int>(power.size()), true))
{
    for (int i = 0; i < power.size(); ++i) {
        std::fill_n(d_variances.real(i), padded, power[i]);
    }
}

rho_bank::candidate_array rho_bank::update(const matrix& values,
                                           const real_vector& power,
                                           double noise,
                                           const candidate_array& correlation)
{
    using namespace banks;
    candidate_array scores{};
    HWY_DYNAMIC_DISPATCH(filter_values)
    (values, power, noise, correlation.data(), d_means, d_variances, scores.data());
    return scores;
}

void rho_bank::restart(const candidate_array& lost, int best)
{
    using namespace banks;
    HWY_DYNAMIC_DISPATCH(copy_row)(d_means.real(), d_means.cols(), lost.data(), best);
    HWY_DYNAMIC_DISPATCH(copy_row)(d_means.imag(), d_means.cols(), lost.data(), best);
    HWY_DYNAMIC_DISPATCH(copy_row)(d_variances.real(), d_variances.cols(), lost.data(), best);
}

void rho_bank::rescale(int first, int count, complex gain)
{
    d_means.scale_columns(first * d_variances.cols(), count * d_variances.cols(), gain);
}

} // namespace gr::mimo::hbkf
#endif
