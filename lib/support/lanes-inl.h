// SPDX-License-Identifier: GPL-3.0-or-later
// Real and complex floats, a vector at a time. Compiled once for each vector target.
#if defined(MIMO_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef MIMO_LANES_INL
#undef MIMO_LANES_INL
#else
#define MIMO_LANES_INL
#endif

#include "support/planar.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::lanes_of::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<float, widest_vector>;
using integer_tag = hn::RebindToSigned<tag>;
using vec = hn::Vec<tag>;
using mask = hn::Mask<tag>;
constexpr std::size_t lanes = hn::MaxLanes(tag());

struct cvec {
    vec re;
    vec im;
};

HWY_INLINE vec splat(float value)
{
    return hn::Set(tag(), value);
}

HWY_INLINE cvec splat(gr_complex value)
{
    return {splat(value.real()), splat(value.imag())};
}

HWY_INLINE cvec complex_zero()
{
    return splat(gr_complex{});
}

HWY_INLINE vec load(const float* values)
{
    return hn::LoadU(tag(), values);
}

HWY_INLINE void store(vec values, float* to)
{
    hn::StoreU(values, tag(), to);
}

HWY_INLINE cvec load(const gr_complex* values)
{
    cvec parts;
    hn::LoadInterleaved2(tag(), reinterpret_cast<const float*>(values), parts.re, parts.im);
    return parts;
}

HWY_INLINE void store(const cvec& values, gr_complex* to)
{
    hn::StoreInterleaved2(values.re, values.im, tag(), reinterpret_cast<float*>(to));
}

//! These take a planar, or a view or a target of one.
template <typename Rows>
HWY_INLINE cvec load(const Rows& rows, std::size_t signal, std::size_t at)
{
    return {load(rows.row(2 * signal) + at), load(rows.row(2 * signal + 1) + at)};
}

template <typename Rows>
HWY_INLINE void store(const cvec& values, Rows& rows, std::size_t signal, std::size_t at)
{
    float* real = rows.row(2 * signal) + at;
    float* imag = rows.row(2 * signal + 1) + at;
    store(values.re, real);
    store(values.im, imag);
}

//! GCC copies a whole cvec in pieces of 16 bytes, which stalls the load that follows.
HWY_INLINE cvec copy_of(const cvec& values)
{
    return {hn::Load(tag(), reinterpret_cast<const float*>(&values.re)),
            hn::Load(tag(), reinterpret_cast<const float*>(&values.im))};
}

HWY_INLINE cvec operator+(const cvec& a, const cvec& b)
{
    return {a.re + b.re, a.im + b.im};
}

HWY_INLINE cvec operator-(const cvec& a, const cvec& b)
{
    return {a.re - b.re, a.im - b.im};
}

HWY_INLINE cvec operator*(const cvec& a, vec gain)
{
    return {a.re * gain, a.im * gain};
}

HWY_INLINE cvec product(const cvec& a, const cvec& b)
{
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}

//! a conj(b)
HWY_INLINE cvec conjugate_product(const cvec& a, const cvec& b)
{
    return {hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.re, b.im, a.im * b.re)};
}

//! sum + a b
HWY_INLINE cvec add_product(const cvec& sum, const cvec& a, const cvec& b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

//! sum + a conj(b)
HWY_INLINE cvec add_conjugate_product(const cvec& sum, const cvec& a, const cvec& b)
{
    return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, sum.im))};
}

HWY_INLINE vec norm(const cvec& values)
{
    return hn::MulAdd(values.im, values.im, values.re * values.re);
}

//! Zero in the other lanes.
HWY_INLINE cvec keep_if(mask kept, const cvec& values)
{
    return {hn::IfThenElseZero(kept, values.re), hn::IfThenElseZero(kept, values.im)};
}

HWY_INLINE float total(vec values)
{
    return hn::GetLane(hn::SumOfLanes(tag(), values));
}

HWY_INLINE gr_complex total(const cvec& values)
{
    return {total(values.re), total(values.im)};
}

//! The even lanes of `first`, then those of `second`.
template <typename Tag>
HWY_INLINE hn::Vec<Tag>
evens([[maybe_unused]] Tag d, hn::Vec<Tag> first, [[maybe_unused]] hn::Vec<Tag> second)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (hn::MaxLanes(Tag()) > 1) {
        return hn::ConcatEven(d, second, first);
    }
#endif
    return first;
}

template <typename Tag>
HWY_INLINE hn::Vec<Tag>
odds([[maybe_unused]] Tag d, [[maybe_unused]] hn::Vec<Tag> first, hn::Vec<Tag> second)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (hn::MaxLanes(Tag()) > 1) {
        return hn::ConcatOdd(d, second, first);
    }
#endif
    return second;
}

//! bounded_llr() in each lane.
HWY_INLINE vec bounded_llrs(vec llrs, float limit)
{
    return hn::IfThenZeroElse(hn::IsNaN(llrs), hn::Clamp(llrs, splat(-limit), splat(limit)));
}

//! Rounds bounded_llr(scale llrs[n], limit) to 16 bits. It replaces words[n], or with `Add` is
//! added to it.
template <bool Add>
HWY_INLINE void quantise(span<const float> llrs, float scale, float limit, std::int16_t* words)
{
    const hn::Rebind<std::int16_t, tag> narrow;
    std::size_t n = 0;
    for (; n + lanes <= llrs.size(); n += lanes) {
        auto rounded = hn::DemoteTo(
            narrow, hn::NearestInt(bounded_llrs(load(&llrs[n]) * splat(scale), limit)));
        if constexpr (Add) {
            rounded = hn::Add(rounded, hn::LoadU(narrow, words + n));
        }
        hn::StoreU(rounded, narrow, words + n);
    }
    for (; n < llrs.size(); ++n) {
        words[n] = static_cast<std::int16_t>((Add ? words[n] : 0) +
                                             std::lrint(bounded_llr(llrs[n] * scale, limit)));
    }
}

//! turn(cycles + n step) for whole numbers n. The phase is in fixed point, so it wraps exactly.
class phase_line
{
public:
    HWY_INLINE phase_line(double cycles, double step) : d_start(fixed(cycles)), d_step(fixed(step))
    {
    }

    HWY_INLINE cvec at(hn::Vec<integer_tag> n) const
    {
        const hn::RebindToUnsigned<tag> words;
        const auto phase = hn::BitCast(words, n) * hn::Set(words, d_step) + hn::Set(words, d_start);
        // Taylor's series reach float precision on half the angle.
        const vec half = hn::ConvertTo(tag(), hn::BitCast(integer_tag(), phase)) *
                         splat(static_cast<float>(two_pi * 0x1p-33));
        const vec square = half * half;
        vec sine = splat(-1.0F / 39916800);
        vec cosine = splat(1.0F / 479001600);
        for (const float term : {1.0F / 362880, -1.0F / 5040, 1.0F / 120, -1.0F / 6, 1.0F}) {
            sine = hn::MulAdd(sine, square, splat(term));
        }
        for (const float term :
             {-1.0F / 3628800, 1.0F / 40320, -1.0F / 720, 1.0F / 24, -0.5F, 1.0F}) {
            cosine = hn::MulAdd(cosine, square, splat(term));
        }
        sine *= half;
        return {hn::NegMulAdd(sine, sine, cosine * cosine), (sine + sine) * cosine};
    }

private:
    static HWY_INLINE std::uint32_t fixed(double cycles)
    {
        const double fraction = cycles - std::floor(cycles);
        return fraction >= 0 ? static_cast<std::uint32_t>(std::llrint(fraction * 0x1p32))
                             : 0; // or NaN
    }

    std::uint32_t d_start;
    std::uint32_t d_step;
};

} // namespace gr::mimo::lanes_of::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
