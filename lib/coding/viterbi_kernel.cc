// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/viterbi_kernel.h"

#include "support/maths.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/viterbi_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::viterbi::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! Keeps certain bits from swamping the precision of the path metrics.
constexpr float certain_llr = 1e6F;

template <typename Tag>
HWY_INLINE void forward_with(Tag d,
                             std::size_t count,
                             const butterflies& trellis,
                             span<const float> llrs,
                             span<std::array<std::uint32_t, 2>> choices)
{
    const auto bits_of = [d](auto mask) HWY_ATTR {
        std::uint8_t bytes[8] = {};
        hn::StoreMaskBits(d, mask, bytes);
        return std::uint32_t{bytes[0]} | std::uint32_t{bytes[1]} << 8U;
    };
    HWY_ALIGN float metrics[2][2 * most_butterflies] = {};
    std::fill(metrics[0] + 1, std::end(metrics[0]), -1e30F);
    for (std::size_t step = 0; step < choices.size(); ++step) {
        const float* metric = metrics[step % 2];
        float* next = metrics[1 - step % 2];
        const auto first = hn::Set(d, bounded_llr(llrs[2 * step], certain_llr));
        const auto second = hn::Set(d, bounded_llr(llrs[2 * step + 1], certain_llr));
        const auto offset = hn::Set(d, metric[0]);
        std::array<std::uint32_t, 2> chosen{};
        for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
            const auto branch = hn::LoadU(d, &trellis.first_sign[i]) * first +
                                hn::LoadU(d, &trellis.second_sign[i]) * second;
            const auto low = hn::Load(d, metric + i) - offset;
            const auto high = hn::Load(d, metric + i + count) - offset;
            hn::StoreInterleaved2(hn::Max(low + branch, high - branch),
                                  hn::Max(low - branch, high + branch),
                                  d,
                                  next + 2 * i);
            chosen[0] |= bits_of(high - branch > low + branch) << i;
            chosen[1] |= bits_of(high + branch > low - branch) << i;
        }
        choices[step] = chosen;
    }
}

void forward(const butterflies& trellis,
             span<const float> llrs,
             span<std::array<std::uint32_t, 2>> choices)
{
    if (trellis.count == most_butterflies) {
        forward_with(hn::CappedTag<float, 16>(), most_butterflies, trellis, llrs, choices);
    } else {
        forward_with(hn::CappedTag<float, 2>(), trellis.count, trellis, llrs, choices);
    }
}

} // namespace gr::mimo::viterbi::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::viterbi {

HWY_EXPORT(forward);

void run_forward(const butterflies& trellis,
                 span<const float> llrs,
                 span<std::array<std::uint32_t, 2>> choices)
{
    HWY_DYNAMIC_DISPATCH(forward)(trellis, llrs, choices);
}

} // namespace gr::mimo::viterbi
#endif
