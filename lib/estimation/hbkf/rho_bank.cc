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
    const int pairs = values.cols();
    // Every store could change a matrix, as far as the compiler knows, so it must not look at them
    // again.
    const std::size_t height = values.height();
    const std::size_t pitch = means.height();
    const double* const seen[2] = {values.real(), values.imag()};
    double* const planes[2] = {means.real(), means.imag()};
    double* const doubts = variances.real();
    for (std::size_t first = 0; first < rho_bank::candidates; first += hn::Lanes(d)) {
        const vec rho = hn::LoadU(d, correlation + first);
        vec score = hn::Zero(d);
        vec product = one;
        for (std::size_t i = 0; i < rank; ++i) {
            const vec variance = hn::MulAdd(rho * rho,
                                            hn::Load(d, doubts + i * pitch + first),
                                            (one - rho * rho) * hn::Set(d, power.data()[i]));
            const vec precision = one / (variance + hn::Set(d, noise));
            const vec gain = variance * precision;
            vec misfit = hn::Zero(d);
            const auto filter_part = [&](double* mean, double value) HWY_ATTR {
                const vec predicted = rho * hn::Load(d, mean + first);
                const vec error = hn::Set(d, value) - predicted;
                misfit = hn::MulAdd(error, error, misfit);
                hn::Store(hn::MulAdd(gain, error, predicted), d, mean + first);
            };
            for (int pair = 0; pair < pairs; ++pair) {
                for (const int part : {0, 1}) {
                    filter_part(planes[part] + (pair * rank + i) * pitch,
                                seen[part][pair * height + i]);
                }
            }
            hn::Store(gain * hn::Set(d, noise), d, doubts + i * pitch + first);
            score = hn::NegMulAdd(misfit, precision, score);
            // Eight factors do not underflow.
            product *= precision * hn::Set(d, noise);
            if (i % 8 == 7 || i + 1 == rank) {
                score = hn::MulAdd(hn::Set(d, pairs), hn::Log(d, product), score);
                product = one;
            }
        }
        hn::StoreU(score, d, scores + first);
    }
}

void copy_row(double* plane, std::size_t columns, const double* chosen, int source)
{
    const tag d;
    for (std::size_t j = 0; j < columns; ++j, plane += rho_bank::padded) {
        const vec value = hn::Set(d, plane[source]);
        for (std::size_t i = 0; i < rho_bank::candidates; i += hn::Lanes(d)) {
            const auto replaced = hn::LoadU(d, chosen + i) > hn::Zero(d);
            hn::Store(hn::IfThenElse(replaced, value, hn::Load(d, plane + i)), d, plane + i);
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
