// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/viterbi_kernel.h"

#include "support/vector_maths.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/viterbi_kernel.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::viterbi::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! One step on `vectors` vectors of butterflies. Returns its choices.
template <typename Tag>
HWY_INLINE std::uint64_t take_step(Tag d,
                                   std::size_t vectors,
                                   const butterflies& trellis,
                                   const float* llrs,
                                   const hn::Vec<Tag>* metrics,
                                   hn::Vec<Tag>* next)
{
    const auto bits_of = [d](auto chosen) HWY_ATTR {
        std::uint8_t bytes[8] = {};
        hn::StoreMaskBits(d, chosen, bytes);
        return std::uint64_t{static_cast<std::uint16_t>(bytes[0] | bytes[1] << 8U)};
    };
    const std::size_t width = hn::Lanes(d);
    std::uint64_t choices = 0;
#pragma GCC unroll 8
    for (std::size_t v = 0; v < vectors; ++v) {
        const auto branch =
            hn::MulAdd(hn::LoadU(d, &trellis.first_sign[v * width]),
                       hn::Set(d, llrs[0]),
                       hn::LoadU(d, &trellis.second_sign[v * width]) * hn::Set(d, llrs[1]));
        const auto even = evens(d, metrics[2 * v], metrics[2 * v + 1]);
        const auto odd = odds(d, metrics[2 * v], metrics[2 * v + 1]);
        next[v] = hn::Max(even + branch, odd - branch);
        next[vectors + v] = hn::Max(even - branch, odd + branch);
        choices |= bits_of(odd - branch > even + branch) << (v * width);
        choices |= bits_of(odd + branch > even - branch) << ((vectors + v) * width);
    }
    return choices;
}

//! `llrs` and `choices` are padded to whole strides.
template <typename Tag>
HWY_INLINE void forward_with(Tag d,
                             std::size_t vectors,
                             const butterflies& trellis,
                             const float* llrs,
                             span<std::uint64_t> choices)
{
    constexpr std::size_t room = 2 * most_butterflies / hn::MaxLanes(Tag());
    hn::Vec<Tag> metrics[room];
    hn::Vec<Tag> between[room];
    for (std::size_t v = 0; v < room; ++v) {
        metrics[v] = hn::IfThenZeroElse(hn::FirstN(d, v == 0), hn::Set(d, -1e30F));
    }
    for (std::size_t first = 0; first < choices.size(); first += stride) {
#pragma GCC unroll 2
        for (std::size_t step = first; step < first + stride; step += 2) {
            choices[step] = take_step(d, vectors, trellis, llrs + 2 * step, metrics, between);
            choices[step + 1] =
                take_step(d, vectors, trellis, llrs + 2 * step + 2, between, metrics);
        }
        const auto offset = hn::Set(d, hn::GetLane(metrics[0]));
        for (std::size_t v = 0; v < 2 * vectors; ++v) {
            metrics[v] -= offset;
        }
    }
}

void forward(const butterflies& trellis, const float* llrs, span<std::uint64_t> choices)
{
    if (trellis.count == most_butterflies) {
        forward_with(tag(), most_butterflies / lanes, trellis, llrs, choices);
    } else {
        forward_with(hn::CappedTag<float, 1>(), trellis.count, trellis, llrs, choices);
    }
}

} // namespace gr::mimo::viterbi::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::viterbi {

HWY_EXPORT(forward);

raw_scratch<std::uint64_t> run_forward(const butterflies& trellis, span<const float> llrs)
{
    raw_scratch<std::uint64_t> choices(divide_up(llrs.size() / 2, stride) * stride);
    raw_scratch<float> bounded(2 * choices.size());
    std::fill(
        std::copy(llrs.begin(), llrs.end(), bounded.data()), bounded.data() + bounded.size(), 0.0F);
    // The limit keeps certain bits from swamping the precision of the path metrics.
    bound_llrs(bounded, 1, 1e6F);
    HWY_DYNAMIC_DISPATCH(forward)(trellis, bounded.data(), choices);
    return choices;
}

} // namespace gr::mimo::viterbi
#endif
