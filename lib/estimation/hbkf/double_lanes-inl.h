// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of doubles along the columns of a matrix. Compiled once for each vector target.
#if defined(MIMO_DOUBLE_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef MIMO_DOUBLE_LANES_INL
#undef MIMO_DOUBLE_LANES_INL
#else
#define MIMO_DOUBLE_LANES_INL
#endif

#include "estimation/hbkf/matrix.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::double_lanes::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<double, matrix::widest>;
using vec = hn::Vec<tag>;
constexpr std::size_t lanes = hn::MaxLanes(tag());

//! (real + j imag) += (x + j y) times an entry of B, or with `Adjoint` times its conjugate. `b` are
//! the two planes of B. With `RealA` it does not read y, and with `RealB` not the second plane.
template <bool RealA, bool RealB, bool Adjoint>
HWY_INLINE void add_term(vec x, vec y, const double* const* b, std::size_t at, vec& real, vec& imag)
{
    const vec p = hn::Set(tag(), b[0][at]);
    real = hn::MulAdd(x, p, real);
    if constexpr (!RealA) {
        imag = hn::MulAdd(y, p, imag);
    }
    if constexpr (!RealB) {
        const vec q = hn::Set(tag(), b[1][at]);
        imag = Adjoint ? hn::NegMulAdd(x, q, imag) : hn::MulAdd(x, q, imag);
        if constexpr (!RealA) {
            real = Adjoint ? hn::MulAdd(y, q, real) : hn::NegMulAdd(y, q, real);
        }
    }
}

} // namespace gr::mimo::hbkf::double_lanes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
