// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bcjr_kernel.h"

#include <gnuradio/mimo/coding/bcjr.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/bcjr_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::trellis::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<float, widest_vector>;
using vec = hn::Vec<tag>;

constexpr int states = bcjr_workspace::states;
static_assert(states == 1 << bcjr_decoder::memory);
constexpr std::size_t lanes = bcjr_workspace::lanes;

//! The two coded bits for a register whose newest bit is the lowest.
constexpr int branch_label(int contents)
{
    int label = 0;
    for (int age = 0; age <= bcjr_decoder::memory; ++age) {
        const int bit = (contents >> age) & 1;
        label ^= 2 * (bit & (bcjr_decoder::first_generator >> (bcjr_decoder::memory - age))) +
                 (bit & (bcjr_decoder::second_generator >> (bcjr_decoder::memory - age)));
    }
    return label;
}

template <bool Exact>
HWY_INLINE vec log_sum(vec a, vec b)
{
    const tag d;
    if constexpr (Exact) {
        const vec gap = hn::Min(hn::Abs(hn::Sub(a, b)), hn::Set(d, 30.0F));
        return hn::Add(hn::Max(a, b), hn::CallLog1p(d, hn::CallExp(d, hn::Neg(gap))));
    }
    return hn::Max(a, b);
}

//! The metric of each label. The best is zero, so that certain bits cost no precision.
HWY_INLINE void branch_metrics(const float* llrs, vec (&metrics)[4])
{
    const tag d;
    const vec first = hn::LoadU(d, llrs);
    const vec second = hn::LoadU(d, llrs + lanes);
    const vec zero = hn::Zero(d);
    metrics[0] = hn::Neg(hn::Add(hn::Max(first, zero), hn::Max(second, zero)));
    metrics[1] = hn::Sub(hn::Min(second, zero), hn::Max(first, zero));
    metrics[2] = hn::Sub(hn::Min(first, zero), hn::Max(second, zero));
    metrics[3] = hn::Add(hn::Min(first, zero), hn::Min(second, zero));
}

HWY_INLINE void renormalise(vec (&metrics)[states])
{
    vec best = metrics[0];
#pragma GCC unroll 16
    for (const vec& metric : metrics) {
        best = hn::Max(best, metric);
    }
#pragma GCC unroll 16
    for (vec& metric : metrics) {
        metric = hn::Sub(metric, best);
    }
}

//! One step of either recursion. A register of 5 bits leads from its oldest 4 to its newest 4.
template <bool Exact, bool Forward>
HWY_INLINE void advance(vec (&metrics)[states], const vec (&branches)[4], std::size_t step)
{
    vec next[states];
#pragma GCC unroll 16
    for (int state = 0; state < states; ++state) {
        const int one = Forward ? state : 2 * state;
        const int other = Forward ? state + states : 2 * state + 1;
        next[state] = log_sum<Exact>(
            hn::Add(metrics[Forward ? one / 2 : one % states], branches[branch_label(one)]),
            hn::Add(metrics[Forward ? other / 2 : other % states], branches[branch_label(other)]));
    }
#pragma GCC unroll 16
    for (int state = 0; state < states; ++state) {
        metrics[state] = next[state];
    }
    if (step % 8 == 0) {
        renormalise(metrics);
    }
}

template <bool Exact>
HWY_INLINE void decide(const float* forwards,
                       const vec (&backwards)[states],
                       const vec (&branches)[4],
                       float* results)
{
    const tag d;
    vec paths[2][4]; // [input, label]
    bool seen[2][4] = {};
#pragma GCC unroll 32
    for (int contents = 0; contents < 2 * states; ++contents) {
        const vec path =
            hn::Add(hn::LoadU(d, forwards + contents / 2 * lanes), backwards[contents % states]);
        vec& group = paths[contents % 2][branch_label(contents)];
        group = std::exchange(seen[contents % 2][branch_label(contents)], true)
                    ? log_sum<Exact>(group, path)
                    : path;
    }
    vec labels[4];
#pragma GCC unroll 4
    for (int label = 0; label < 4; ++label) {
        paths[0][label] = hn::Add(paths[0][label], branches[label]);
        paths[1][label] = hn::Add(paths[1][label], branches[label]);
        labels[label] = log_sum<Exact>(paths[0][label], paths[1][label]);
    }
    const vec zero = log_sum<Exact>(log_sum<Exact>(paths[0][0], paths[0][1]),
                                    log_sum<Exact>(paths[0][2], paths[0][3]));
    const vec one = log_sum<Exact>(log_sum<Exact>(paths[1][0], paths[1][1]),
                                   log_sum<Exact>(paths[1][2], paths[1][3]));
    hn::StoreU(hn::Sub(log_sum<Exact>(labels[2], labels[3]), log_sum<Exact>(labels[0], labels[1])),
               d,
               results);
    hn::StoreU(hn::Sub(log_sum<Exact>(labels[1], labels[3]), log_sum<Exact>(labels[0], labels[2])),
               d,
               results + lanes);
    hn::StoreU(hn::Sub(one, zero), d, results + 2 * lanes);
}

template <bool Exact>
void decode_lanes(bcjr_workspace& work, std::size_t lane)
{
    const tag d;
    const std::size_t warm_up = work.warm_up;
    const float* llrs = work.llrs.data() + lane;
    float* forwards = work.forwards.data() + lane;
    vec metrics[states];
    vec branches[4];

    std::fill_n(metrics, states, hn::Zero(d));
    for (std::size_t step = 0; step < warm_up + work.steps; ++step) {
        if (step >= warm_up) {
#pragma GCC unroll 16
            for (int state = 0; state < states; ++state) {
                hn::StoreU(
                    metrics[state], d, forwards + ((step - warm_up) * states + state) * lanes);
            }
        }
        branch_metrics(llrs + 2 * lanes * step, branches);
        advance<Exact, true>(metrics, branches, step);
    }

    std::fill_n(metrics, states, hn::Zero(d));
    for (std::size_t step = 2 * warm_up + work.steps; step-- > warm_up;) {
        branch_metrics(llrs + 2 * lanes * step, branches);
        if (const std::size_t own = step - warm_up; own < work.steps) {
            decide<Exact>(forwards + own * states * lanes,
                          metrics,
                          branches,
                          &work.results[3 * lanes * own + lane]);
        }
        advance<Exact, false>(metrics, branches, step);
    }
}

void decode_all(bcjr_workspace& work, bool exact)
{
    for (std::size_t lane = 0; lane < lanes; lane += hn::Lanes(tag())) {
        exact ? decode_lanes<true>(work, lane) : decode_lanes<false>(work, lane);
    }
}

} // namespace gr::mimo::trellis::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::trellis {
HWY_EXPORT(decode_all);
} // namespace gr::mimo::trellis

void gr::mimo::run_bcjr(bcjr_workspace& work, bool exact)
{
    using namespace trellis;
    HWY_DYNAMIC_DISPATCH(decode_all)(work, exact);
}
#endif
