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

//! The max-log BCJR algorithm, on `vectors` vectors of butterflies.
template <typename Tag>
class both_ways
{
public:
    using metrics = std::array<float, 2 * most_butterflies>;

    HWY_INLINE both_ways(const butterflies& trellis, std::size_t vectors)
        : d_trellis(trellis),
          d_count(vectors * width)
    {
    }

    HWY_INLINE void run(span<const float> llrs, span<float> coded) const
    {
        // The backward recursion starts anew for each stretch, so that the memory stays bounded.
        constexpr std::size_t stretch = 2048;
        constexpr std::size_t run_up = 128;
        const std::size_t steps = llrs.size() / 2;
        metrics from_zero{};
        std::fill(from_zero.begin() + 1, from_zero.end(), never);
        std::array<metrics, 2> forward{from_zero, from_zero};
        raw_scratch<metrics> backward(std::min(stretch + run_up, steps) + 1);
        for (std::size_t first = 0; first < steps; first += stretch) {
            const std::size_t count = std::min(stretch + run_up, steps - first);
            backward[count] = first + count == steps ? from_zero : metrics{};
            for (std::size_t i = count; i-- > 0;) {
                step_back(&llrs[2 * (first + i)], backward[i + 1], backward[i]);
            }
            for (std::size_t i = 0; i < std::min(stretch, count); ++i) {
                step_on(&llrs[2 * (first + i)],
                        forward[i % 2],
                        backward[i + 1],
                        forward[1 - i % 2],
                        &coded[2 * (first + i)]);
            }
        }
    }

private:
    using values = hn::Vec<Tag>;
    static constexpr std::size_t width = hn::MaxLanes(Tag());
    static constexpr float never = -1e9F;

    static HWY_INLINE values at(const float* from) { return hn::LoadU(Tag(), from); }
    HWY_INLINE values branch(const float* llrs, std::size_t i) const
    {
        return hn::MulAdd(at(&d_trellis.first_sign[i]),
                          hn::Set(Tag(), llrs[0] / 2),
                          at(&d_trellis.second_sign[i]) * hn::Set(Tag(), llrs[1] / 2));
    }

    HWY_INLINE void step_back(const float* llrs, const metrics& later, metrics& now) const
    {
        const values offset = hn::Set(Tag(), later[0]);
        for (std::size_t i = 0; i < d_count; i += width) {
            const values own = branch(llrs, i);
            const values lower = at(&later[i]) - offset;
            const values upper = at(&later[d_count + i]) - offset;
            hn::StoreInterleaved2(hn::Max(lower + own, upper - own),
                                  hn::Max(lower - own, upper + own),
                                  Tag(),
                                  &now[2 * i]);
        }
    }

    HWY_INLINE void step_on(const float* llrs,
                            const metrics& now,
                            const metrics& later,
                            metrics& next,
                            float* coded) const
    {
        const Tag d;
        const values offset = hn::Set(d, now[0]);
        const values none = hn::Set(d, 4 * never);
        values best[2][2] = {{none, none}, {none, none}}; // [coded bit][its value]
        for (std::size_t i = 0; i < d_count; i += width) {
            const values own = branch(llrs, i);
            const values even = evens(d, at(&now[2 * i]), at(&now[2 * i + width])) - offset;
            const values odd = odds(d, at(&now[2 * i]), at(&now[2 * i + width])) - offset;
            hn::StoreU(hn::Max(even + own, odd - own), d, &next[i]);
            hn::StoreU(hn::Max(even - own, odd + own), d, &next[d_count + i]);
            const values same = hn::Max(even + at(&later[i]), odd + at(&later[d_count + i])) + own;
            const values opposite =
                hn::Max(odd + at(&later[i]), even + at(&later[d_count + i])) - own;
            for (std::size_t bit = 0; bit < 2; ++bit) {
                const auto one = at(bit == 0 ? &d_trellis.first_sign[i]
                                             : &d_trellis.second_sign[i]) > hn::Zero(d);
                best[bit][0] = hn::Max(best[bit][0], hn::IfThenElse(one, opposite, same));
                best[bit][1] = hn::Max(best[bit][1], hn::IfThenElse(one, same, opposite));
            }
        }
        for (std::size_t bit = 0; bit < 2; ++bit) {
            coded[bit] =
                hn::GetLane(hn::MaxOfLanes(d, best[bit][1]) - hn::MaxOfLanes(d, best[bit][0]));
        }
    }

    const butterflies& d_trellis;
    std::size_t d_count;
};

void posteriors(const butterflies& trellis, span<const float> llrs, span<float> coded)
{
    if (trellis.count == most_butterflies) {
        both_ways<tag>(trellis, most_butterflies / lanes).run(llrs, coded);
    } else {
        both_ways<hn::CappedTag<float, 1>>(trellis, trellis.count).run(llrs, coded);
    }
}

} // namespace gr::mimo::viterbi::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::viterbi {

HWY_EXPORT(forward);
HWY_EXPORT(posteriors);

void run_both_ways(const butterflies& trellis, span<const float> llrs, span<float> coded)
{
    HWY_DYNAMIC_DISPATCH(posteriors)(trellis, llrs, coded);
}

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
