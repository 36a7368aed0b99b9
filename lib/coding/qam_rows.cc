// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/qam_rows.h"

#include "coding/gray_code.h"
#include "coding/modes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/qam_rows.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::qam::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! One axis of one row of symbols. `priors` and `llrs` start at its first bit.
template <int Levels, bool Priors>
void demap_axis(float step,
                const float* parts,
                const float* gains,
                planar_view priors,
                planar& llrs,
                std::size_t first_row)
{
    constexpr int bits = bits_for(Levels);
    float* const rows = llrs.row(first_row);
    const std::size_t stride = llrs.stride();
    for (std::size_t n = 0; n < stride; n += lanes) {
        const vec twice = load(parts + n) * splat(2.0F);
        if constexpr (Levels == 2) {
            store(twice * splat(step), rows + n);
            continue;
        }
        const vec gain = load(gains + n);
        vec best[bits][2];
        std::fill_n(&best[0][0], 2 * bits, splat(std::numeric_limits<float>::lowest()));
#pragma GCC unroll 16
        for (int rank = 0; rank < Levels; ++rank) {
            const vec level = splat(step * level_of(Levels, rank));
            vec score = level * hn::NegMulAdd(gain, level, twice);
#pragma GCC unroll 4
            for (int bit = 0; bit < bits; ++bit) {
                if (Priors && gray_bit(Levels, rank, bit)) {
                    score += load(priors.row(bit) + n);
                }
            }
#pragma GCC unroll 4
            for (int bit = 0; bit < bits; ++bit) {
                vec& own = best[bit][gray_bit(Levels, rank, bit)];
                own = hn::Max(own, score);
            }
        }
        for (int bit = 0; bit < bits; ++bit) {
            const vec llr = best[bit][1] - best[bit][0];
            store(Priors ? llr - load(priors.row(bit) + n) : llr, rows + bit * stride + n);
        }
    }
}

void demap_all(const constellation& points,
               const planar& matched,
               planar_view gains,
               const planar* priors,
               planar& llrs)
{
    decltype(&demap_axis<2, false>) demap = nullptr;
    with_levels(points.levels(), [&](auto levels) {
        demap = priors ? demap_axis<levels(), true> : demap_axis<levels(), false>;
    });
    const std::size_t bits = points.bits() / points.axes();
    for (std::size_t axis = 0; axis * bits < llrs.rows(); ++axis) {
        const std::size_t symbol = axis / points.axes();
        demap(points.step(),
              matched.row(2 * symbol + axis % points.axes()),
              gains.row(symbol),
              priors ? planar_view{priors->row(axis * bits), priors->stride()} : planar_view{},
              llrs,
              axis * bits);
    }
}

//! The mean of +1 for a one and -1 for a zero.
HWY_INLINE vec expect_sign(vec llr)
{
    const mask unknown = llr == splat(0.0F);
    vec size = hn::IfThenZeroElse(unknown, splat(1.0F));
    if (!hn::AllTrue(tag(), hn::Or(unknown, hn::Abs(llr) >= splat(certain_llr)))) {
        const vec rival = hn::Exp(tag(), hn::Neg(hn::Min(hn::Abs(llr), splat(certain_llr))));
        size = (splat(1.0F) - rival) / (splat(1.0F) + rival);
    }
    return hn::CopySignToAbs(size, llr);
}

// With signs s, a Gray-coded level is s0 (2^(B-2) - s1 (2^(B-3) - ... - s(B-1) / 2)) steps.
template <int Levels>
HWY_INLINE vec soften_axis(planar_view llrs, vec& variance)
{
    vec mean = splat(0.5F);
    vec square = splat(0.25F);
    vec centre = splat(1.0F);
#pragma GCC unroll 4
    for (int bit = bits_for(Levels) - 1; bit > 0; --bit, centre += centre) {
        const vec offset = expect_sign(load(llrs.row(bit))) * mean;
        mean = centre - offset;
        square = hn::MulAdd(centre, mean - offset, square);
    }
    mean *= expect_sign(load(llrs.row(0)));
    variance += hn::ZeroIfNegative(hn::NegMulAdd(mean, mean, square));
    return mean;
}

template <int Levels>
void soften_symbols(const constellation& points,
                    const planar& llrs,
                    planar& means,
                    planar& variances)
{
    const bool has_q = points.axes() == 2;
    const std::size_t stride = llrs.stride();
    const vec step = splat(points.step());
    for (std::size_t symbol = 0; symbol < variances.rows(); ++symbol) {
        const float* const bits = llrs.row(symbol * points.bits());
        float* const parts = means.row(2 * symbol);
        float* const doubts = variances.row(symbol);
        for (std::size_t n = 0; n < stride; n += lanes) {
            vec variance = splat(0.0F);
            const vec real = soften_axis<Levels>({bits + n, stride}, variance);
            const vec imag =
                has_q
                    ? soften_axis<Levels>({bits + bits_for(Levels) * stride + n, stride}, variance)
                    : splat(0.0F);
            store(real * step, parts + n);
            store(imag * step, parts + stride + n);
            store(variance * step * step, doubts + n);
        }
    }
}

void soften_all(const constellation& points, const planar& llrs, planar& means, planar& variances)
{
    decltype(&soften_symbols<2>) soften = nullptr;
    with_levels(points.levels(), [&](auto levels) { soften = soften_symbols<levels()>; });
    soften(points, llrs, means, variances);
}

} // namespace gr::mimo::qam::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo {
namespace qam {
HWY_EXPORT(demap_all);
HWY_EXPORT(soften_all);
} // namespace qam

void demap_rows(const constellation& points,
                const planar& matched,
                planar_view gains,
                const planar* priors,
                planar& llrs)
{
    using namespace qam;
    llrs.reshape(matched.rows() / 2 * points.bits(), matched.length());
    HWY_DYNAMIC_DISPATCH(demap_all)(points, matched, gains, priors, llrs);
}

void soften_rows(const constellation& points, const planar& llrs, planar& means, planar& variances)
{
    using namespace qam;
    variances.reshape(llrs.rows() / points.bits(), llrs.length());
    means.reshape(2 * variances.rows(), llrs.length());
    HWY_DYNAMIC_DISPATCH(soften_all)(points, llrs, means, variances);
}

} // namespace gr::mimo
#endif
