// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/period_correlator.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/period_correlator.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::sync::periods::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using lanes_of::HWY_NAMESPACE::evens;
using lanes_of::HWY_NAMESPACE::odds;
using plan = period_correlator;

using hop_tag = hn::CappedTag<float, 8>; // the shortest hop
using hop_vec = hn::Vec<hop_tag>;
constexpr std::size_t hop_lanes = hn::MaxLanes(hop_tag());

//! The I or, from one float later, the Q of a vector of samples. A sum does not mind their order,
//! and this one needs no shuffle.
HWY_INLINE hop_vec every_other(const float* parts)
{
    return hn::OddEven(hn::LoadU(hop_tag(), parts + hop_lanes - 1), hn::LoadU(hop_tag(), parts));
}

//! The terms of one hop, not yet summed across the lanes.
HWY_INLINE void sum_hop(const float* now, std::size_t hop, hop_vec* terms)
{
    const float* before = now - 2 * plan::hops_per_period * hop;
    for (std::size_t n = 0; n < 2 * hop; n += 2 * hop_lanes) {
        const hop_vec i = every_other(now + n);
        const hop_vec q = every_other(now + n + 1);
        const hop_vec past_i = every_other(before + n);
        const hop_vec past_q = every_other(before + n + 1);
        terms[plan::value_real] += i;
        terms[plan::value_imag] += q;
        terms[plan::product_real] += hn::MulAdd(i, past_i, q * past_q);
        terms[plan::product_imag] += hn::NegMulAdd(i, past_q, q * past_i);
        terms[plan::power] += hn::MulAdd(i, i, q * q);
    }
}

//! Sums `Count` hops from `first`, each over `hop_lanes / Count` neighbouring lanes.
template <std::size_t Count>
HWY_INLINE void
sum_hops(const float* parts, std::size_t hop, std::size_t first, std::size_t end, hop_vec* terms)
{
    if constexpr (Count == 1) {
        std::fill_n(terms, plan::terms, hn::Zero(hop_tag()));
        if (first < end) {
            sum_hop(parts + 2 * first * hop, hop, terms);
        }
    } else {
        hop_vec later[plan::terms];
        sum_hops<Count / 2>(parts, hop, first, end, terms);
        sum_hops<Count / 2>(parts, hop, first + Count / 2, end, later);
        for (std::size_t term = 0; term < plan::terms; ++term) {
            terms[term] = evens(hop_tag(), terms[term], later[term]) +
                          odds(hop_tag(), terms[term], later[term]);
        }
    }
}

using window_tag = hn::CappedTag<double, 8>;
using window_vec = hn::Vec<window_tag>;
using period_sums = std::array<std::array<double, plan::history + plan::most_hops>, plan::terms>;

void sum_periods(const plan::hop_sums& hops, std::size_t count, period_sums& periods)
{
    const window_tag d;
    for (std::size_t term = 0; term < plan::terms; ++term) {
        for (std::size_t last = 8; last < plan::history + count; last += hn::Lanes(d)) {
            window_vec sum = hn::Zero(d);
            for (std::size_t back = 0; back < plan::hops_per_period; ++back) {
                sum += hn::PromoteTo(
                    d, hn::LoadU(hn::Rebind<float, window_tag>(), &hops[term][last - back]));
            }
            hn::StoreU(sum, d, &periods[term][last]);
        }
    }
}

//! Adds one antenna to the vector of windows from `first`.
HWY_INLINE void add_windows(const period_sums& periods,
                            double period,
                            const preamble::sign_list& signs,
                            std::size_t first,
                            plan::windows& result)
{
    const window_tag d;
    const auto sum = [&](plan::term term, int repeat) HWY_ATTR {
        const std::size_t back = (preamble::repeats - 1 - repeat) * plan::hops_per_period;
        return hn::LoadU(d, &periods[term][plan::history + first - back]);
    };
    window_vec mean_i = hn::Zero(d);
    window_vec mean_q = hn::Zero(d);
    for (int repeat = 0; repeat < preamble::repeats; ++repeat) {
        mean_i += sum(plan::value_real, repeat);
        mean_q += sum(plan::value_imag, repeat);
    }
    mean_i *= hn::Set(d, 1 / (preamble::repeats * period));
    mean_q *= hn::Set(d, 1 / (preamble::repeats * period));

    // Dividing by the loudest period keeps a window that only touches a burst from scoring high.
    const window_vec dc_energy = hn::Set(d, period) * (mean_i * mean_i + mean_q * mean_q);
    window_vec loudest = hn::Zero(d);
    window_vec real = hn::Zero(d);
    window_vec imag = hn::Zero(d);
    window_vec last_real = hn::Zero(d);
    window_vec last_imag = hn::Zero(d);
    for (int repeat = 0; repeat < preamble::repeats; ++repeat) {
        // The period's sum times conj(mean).
        const window_vec i = sum(plan::value_real, repeat);
        const window_vec q = sum(plan::value_imag, repeat);
        const window_vec cross_real = i * mean_i + q * mean_q;
        const window_vec cross_imag = q * mean_i - i * mean_q;
        loudest =
            hn::Max(loudest, sum(plan::power, repeat) - (cross_real + cross_real) + dc_energy);
        if (repeat > 0) {
            const window_vec sign = hn::Set(d, signs[repeat] * signs[repeat - 1]);
            real += sign * (sum(plan::product_real, repeat) - cross_real - last_real + dc_energy);
            imag += sign * (sum(plan::product_imag, repeat) - cross_imag + last_imag);
        }
        last_real = cross_real;
        last_imag = cross_imag;
    }

    // What remains of pure DC is rounding error, and so are powers that underflow a float.
    const auto live = loudest > hn::MulAdd(hn::Set(d, 2e-6), dc_energy, hn::Set(d, 1e-41 * period));
    const window_vec scale = hn::Set(d, 1.0 / (preamble::repeats - 1)) / loudest;
    const auto add = [&](double* total, window_vec part) HWY_ATTR {
        hn::StoreU(hn::LoadU(d, total) + hn::IfThenElseZero(live, part), d, total);
    };
    real *= scale;
    imag *= scale;
    add(&result.real[first], real);
    add(&result.imag[first], imag);
    add(&result.live[first], hn::Set(d, 1));
    const window_vec best_real = hn::LoadU(d, &result.best_real[first]);
    const window_vec best_imag = hn::LoadU(d, &result.best_imag[first]);
    const auto larger =
        hn::And(live, real * real + imag * imag > best_real * best_real + best_imag * best_imag);
    hn::StoreU(hn::IfThenElse(larger, real, best_real), d, &result.best_real[first]);
    hn::StoreU(hn::IfThenElse(larger, imag, best_imag), d, &result.best_imag[first]);
}

void add_antenna(const gr_complex* samples,
                 std::size_t hop,
                 std::size_t count,
                 const preamble::sign_list& signs,
                 plan::hop_sums& hops,
                 plan::windows& result)
{
    // Whole groups of eight leave nothing unwritten for the windows to read.
    for (std::size_t first = 0; first < divide_up<std::size_t>(count, 8) * 8; first += hop_lanes) {
        hop_vec terms[plan::terms];
        sum_hops<hop_lanes>(reinterpret_cast<const float*>(samples), hop, first, count, terms);
        for (std::size_t term = 0; term < plan::terms; ++term) {
            hn::StoreU(terms[term], hop_tag(), &hops[term][plan::history + first]);
        }
    }
    period_sums periods;
    sum_periods(hops, count, periods);
    for (std::size_t first = 0; first < count; first += hn::Lanes(window_tag())) {
        add_windows(
            periods, static_cast<double>(hop * plan::hops_per_period), signs, first, result);
    }
}

} // namespace gr::mimo::sync::periods::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::sync {
namespace periods {

HWY_EXPORT(add_antenna);

} // namespace periods

period_correlator::period_correlator(int period, const preamble::sign_list& signs, int rx)
    : d_period(period),
      d_signs(signs),
      d_antennas(rx)
{
}

void period_correlator::correlate(const sample_buffer& buffer,
                                  std::int64_t first,
                                  std::size_t count,
                                  windows& result)
{
    using namespace periods;
    result = {};
    const std::int64_t length = d_period + static_cast<std::int64_t>(count) * hop();
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const gr_complex* samples =
            buffer.read(antenna, first - d_period, length).data() + d_period;
        HWY_DYNAMIC_DISPATCH(add_antenna)(
            samples, hop(), count, d_signs, d_antennas[antenna], result);
        for (auto& sums : d_antennas[antenna]) {
            std::copy(&sums[count], &sums[count] + history, sums.begin());
        }
    }
}

} // namespace gr::mimo::sync
#endif
