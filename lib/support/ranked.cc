// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/ranked.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "support/ranked.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::ranking::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! Counting has no branches to mispredict, and so beats a partition on few values.
void find_ranked(span<const float> values, std::size_t rank, float& found)
{
    vec best = splat(std::numeric_limits<float>::lowest());
    for (std::size_t next = 0; next < values.size(); next += lanes) {
        const vec own = load(&values[std::min(next, values.size() - lanes)]);
        auto lower = hn::Zero(integer_tag());
        for (const float value : values) {
            lower -=
                hn::VecFromMask(integer_tag(), hn::RebindMask(integer_tag(), splat(value) < own));
        }
        const auto high =
            hn::RebindMask(tag(), lower > hn::Set(integer_tag(), static_cast<int>(rank)));
        best = hn::IfThenElse(high, best, hn::Max(best, own));
    }
    found = hn::GetLane(hn::MaxOfLanes(tag(), best));
}

} // namespace gr::mimo::ranking::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo {
namespace ranking {
HWY_EXPORT(find_ranked);
} // namespace ranking

float ranked(span<const float> values, std::size_t rank)
{
    using namespace ranking;
    constexpr std::size_t most_counted = 128;
    float found = 0;
    if (values.size() >= widest_vector && values.size() <= most_counted) {
        HWY_DYNAMIC_DISPATCH(find_ranked)(values, rank, found);
        return found;
    }
    scratch<float> sorted(values.begin(), values.end());
    std::nth_element(
        sorted.begin(), sorted.begin() + static_cast<std::ptrdiff_t>(rank), sorted.end());
    return sorted[rank];
}

} // namespace gr::mimo
#endif
