// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each vector target, from decisions.cc.
#if defined(MIMO_SOFT_SYMBOLS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef MIMO_SOFT_SYMBOLS_INL
#undef MIMO_SOFT_SYMBOLS_INL
#else
#define MIMO_SOFT_SYMBOLS_INL
#endif

#include "support/lanes-inl.h"

#include <gnuradio/mimo/coding/constellation.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::deciding::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! A soft_symbol in each lane.
struct soft_lanes {
    cvec mean;
    vec energy;

    HWY_INLINE void assume(mask certain, const cvec& symbol)
    {
        mean = {hn::IfThenElse(certain, symbol.re, mean.re),
                hn::IfThenElse(certain, symbol.im, mean.im)};
        energy = hn::IfThenElse(certain, norm(symbol), energy);
    }
};

//! A constellation of `Levels` on each axis, for a vector of symbols at a time.
template <int Levels>
class qam_lanes
{
public:
    HWY_INLINE explicit qam_lanes(const constellation& points)
        : d_step(points.step()),
          d_complex(points.axes() == 2)
    {
    }

    HWY_INLINE cvec nearest(const cvec& value) const
    {
        return {slice(value.re), d_complex ? slice(value.im) : splat(0.0F)};
    }

    HWY_INLINE soft_lanes expect(const cvec& matched, vec gain) const
    {
        if constexpr (Levels == 2) {
            return {{expect_sign(matched.re), d_complex ? expect_sign(matched.im) : splat(0.0F)},
                    splat(1.0F)};
        } else {
            soft_lanes symbol{complex_zero(), splat(0.0F)};
            symbol.mean.re = expect_level(matched.re, gain, symbol.energy);
            symbol.mean.im = expect_level(matched.im, gain, symbol.energy);
            return symbol;
        }
    }

private:
    //! Beyond this log-likelihood ratio the rival's weight is below float precision.
    static constexpr float negligible = 17;
    //! Up to this, scores do not overflow.
    static constexpr float huge = 1e36F;

    HWY_INLINE vec level(int rank) const
    {
        return splat(d_step * (static_cast<float>(rank) - (Levels - 1) / 2.0F));
    }

    HWY_INLINE vec score(vec part, vec gain, int rank) const
    {
        return level(rank) * hn::NegMulAdd(gain, level(rank), part + part);
    }

    HWY_INLINE vec slice(vec part) const
    {
        const vec half = splat(Levels / 2.0F);
        const vec below =
            hn::Floor(hn::Clamp(part / splat(d_step), hn::Neg(half), half - splat(1.0F)));
        return (below + splat(0.5F)) * splat(d_step);
    }

    HWY_INLINE vec expect_sign(vec part) const
    {
        const vec ratio = splat(2 * d_step) * hn::Abs(part);
        vec size = level(1);
        if (!hn::AllFalse(tag(), ratio < splat(negligible))) {
            const vec rival = hn::Exp(tag(), hn::Neg(hn::Min(ratio, splat(2 * negligible))));
            size *= (splat(1.0F) - rival) / (splat(1.0F) + rival);
        }
        return hn::CopySignToAbs(size, part);
    }

    //! Returns the mean, and adds the mean square to `energy`.
    HWY_INLINE vec expect_level(vec part, vec gain, vec& energy) const
    {
        part = hn::Clamp(part, splat(-huge), splat(huge));
        gain = hn::Min(gain, splat(huge));
        vec scores[Levels];
        vec best = splat(std::numeric_limits<float>::lowest());
        for (int rank = 0; rank < Levels; ++rank) {
            scores[rank] = score(part, gain, rank);
            best = hn::Max(best, scores[rank]);
        }
        vec sum = splat(0.0F);
        vec first = sum;
        vec second = sum;
        for (int rank = 0; rank < Levels; ++rank) {
            // The comparison keeps the best weight at one, however the product above was rounded.
            const vec deficit = hn::IfThenElseZero(scores[rank] < best, best - scores[rank]);
            const vec weight =
                hn::IfThenElseZero(deficit < splat(negligible),
                                   hn::Exp(tag(), hn::Neg(hn::Min(deficit, splat(negligible)))));
            sum += weight;
            first = hn::MulAdd(weight, level(rank), first);
            second = hn::MulAdd(weight, level(rank) * level(rank), second);
        }
        const vec scale = splat(1.0F) / sum;
        energy = hn::MulAdd(second, scale, energy);
        return first * scale;
    }

    float d_step;
    bool d_complex;
};

} // namespace gr::mimo::hbkf::deciding::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
