// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/fading_evidence.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/hbkf/fading_evidence.cc"
#include <hwy/foreach_target.h>

#include "estimation/hbkf/double_lanes-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::weighing::HWY_NAMESPACE {

using namespace double_lanes::HWY_NAMESPACE;

//! The lower triangle of a symmetric matrix in each lane. Each lane tries another octave.
class triangle
{
public:
    explicit triangle(std::size_t size) : d_size(size), d_values(place(size, 0) * lanes) {}

    static std::size_t place(std::size_t row, std::size_t column)
    {
        return row * (row + 1) / 2 + column;
    }
    double* entry(std::size_t at) { return d_values.data() + at * lanes; }

    //! Beaton's sweep on `k`. After all of them it holds minus the inverse. Returns the pivot.
    HWY_INLINE vec sweep(std::size_t k, double* column)
    {
        const tag d;
        const auto beside = [&](std::size_t i) {
            return entry(place(std::max(i, k), std::min(i, k)));
        };
        for (std::size_t i = 0; i < d_size; ++i) {
            hn::Store(hn::Load(d, beside(i)), d, column + i * lanes);
        }
        const vec pivot = hn::Load(d, beside(k));
        const vec inverse = hn::Set(d, 1) / pivot;
        double* value = entry(0);
        for (std::size_t i = 0; i < d_size; ++i) {
            const vec factor = hn::Load(d, column + i * lanes) * inverse;
            for (std::size_t j = 0; j <= i; ++j, value += lanes) {
                hn::Store(
                    hn::NegMulAdd(factor, hn::Load(d, column + j * lanes), hn::Load(d, value)),
                    d,
                    value);
            }
        }
        for (std::size_t i = 0; i < d_size; ++i) {
            hn::Store(i == k ? hn::Neg(inverse) : hn::Load(d, column + i * lanes) * inverse,
                      d,
                      beside(i));
        }
        return pivot;
    }

private:
    std::size_t d_size;
    raw_scratch<double> d_values;
};

//! Fills `whole` with the looks' covariance at the next octaves, and moves the `correlations` on.
void fill_covariance(span<const look_pair> pairs, span<double> correlations, triangle& whole)
{
    constexpr double negligible = 1e-20; // and its powers would soon be subnormal, which is slow
    for (std::size_t at = 0; at < pairs.size(); ++at) {
        double own = correlations[at];
        double* const entry = whole.entry(at);
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            entry[lane] = pairs[at].power * own;
            own = own < negligible ? 0 : (own * own) * (own * own);
        }
        correlations[at] = own;
    }
}

void weigh_octaves(span<const look_pair> pairs,
                   std::size_t count,
                   double series,
                   span<double> evidence)
{
    constexpr std::size_t most_factors = 16; // whose product does not overflow
    const tag d;
    triangle whole(count);
    raw_scratch<double> column(count * lanes);
    raw_scratch<double> correlations(pairs.size());
    for (std::size_t at = 0; at < pairs.size(); ++at) {
        correlations[at] = pairs[at].correlation;
    }
    for (std::size_t first = 0; first < evidence.size(); first += lanes) {
        fill_covariance(pairs, correlations, whole);
        for (std::size_t k = 0; k < count; ++k) {
            double* const diagonal = whole.entry(triangle::place(k, k));
            hn::Store(hn::Load(d, diagonal) + hn::Set(d, 1), d, diagonal);
        }
        vec sum = hn::Zero(d);
        vec determinant = hn::Set(d, 1);
        for (std::size_t k = 0; k < count; ++k) {
            determinant *= hn::Max(whole.sweep(k, column.data()), hn::Set(d, 1e-10));
            if ((k + 1) % most_factors == 0 || k + 1 == count) {
                sum = hn::NegMulAdd(hn::Set(d, series), hn::Log(d, determinant), sum);
                determinant = hn::Set(d, 1);
            }
        }
        for (std::size_t i = 0, at = 0; i < count; ++i) {
            vec row = hn::Zero(d);
            for (std::size_t j = 0; j <= i; ++j, ++at) {
                row = hn::MulAdd(hn::Set(d, (j < i ? 2 : 1) * pairs[at].scatter),
                                 hn::Load(d, whole.entry(at)),
                                 row);
            }
            sum += row;
        }
        hn::Store(sum, d, column.data());
        std::copy_n(column.data(), std::min(lanes, evidence.size() - first), &evidence[first]);
    }
}

} // namespace gr::mimo::hbkf::weighing::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::hbkf {
namespace weighing {

HWY_EXPORT(weigh_octaves);

} // namespace weighing

void fading_evidence(span<const look_pair> pairs,
                     std::size_t count,
                     double series,
                     span<double> evidence)
{
    using namespace weighing;
    HWY_DYNAMIC_DISPATCH(weigh_octaves)(pairs, count, series, evidence);
}

} // namespace gr::mimo::hbkf
#endif
