// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/ldpc_kernel.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::ldpc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using word_tag = hn::CappedTag<std::int16_t, widest_words>;
using size_tag = hn::RebindToUnsigned<word_tag>;
using words = hn::Vec<word_tag>;
constexpr int word_lanes = hn::MaxLanes(word_tag());
constexpr std::size_t most_degree = 22;

//! max(a - b, 0) for values that are not negative.
HWY_INLINE words excess(words a, words b)
{
    return hn::BitCast(word_tag(),
                       hn::SaturatedSub(hn::BitCast(size_tag(), a), hn::BitCast(size_tag(), b)));
}

//! The reliability of the sum of two bits: min(a, b) + f(a + b) - f(|a - b|). A straight line from
//! 5/8 at 0 to zero at 2.5 stands in for f(x) = log(1 + exp(-x)).
HWY_INLINE words combine(words a, words b)
{
    const auto correction = [](words x) HWY_ATTR {
        return excess(hn::Set(word_tag(), static_cast<std::int16_t>(unit * 5 / 8)),
                      hn::ShiftRight<2>(x));
    };
    const words low = hn::Min(a, b);
    const words high = hn::Max(a, b);
    return excess(low + correction(hn::SaturatedAdd(low, high)), correction(high - low));
}

//! Approximate min*: the least reliable bit of a check hears the others, and they all hear the
//! whole check, for which its three least reliable bits stand. That is within 0.1 dB of belief
//! propagation.
HWY_INLINE void
update_row(span<const ldpc_code::edge> edges, int lifting, std::int16_t* messages, workspace& work)
{
    const word_tag d;
    const words cap = hn::Set(d, static_cast<std::int16_t>(largest_message * unit));
    const std::size_t pitch = work.pitch;
    const std::size_t degree = edges.size();
    const words margin = hn::Set(d, static_cast<std::int16_t>(unit * (degree > 10 ? 2 : 6) / 4));
    const std::int16_t* sources[most_degree];
    std::int16_t* targets[most_degree];
    for (std::size_t i = 0; i < degree; ++i) {
        column& own = work.columns[edges[i].column];
        sources[i] = own.from(edges[i].shift, lifting);
        targets[i] = own.spare;
        own = {own.spare, own.values, edges[i].shift};
    }
    // Backwards, so that the second copy's start overwrites what the last vector spills.
    for (int at = (lifting - 1) / word_lanes * word_lanes; at >= 0; at -= word_lanes) {
        words heard[most_degree];
        words least = cap;
        words second = cap;
        words third = cap;
        words signs = hn::Zero(d);
        for (std::size_t i = 0; i < degree; ++i) {
            heard[i] = hn::LoadU(d, sources[i] + at) - hn::LoadU(d, messages + i * pitch + at);
            const words size = hn::Abs(heard[i]);
            signs = hn::Xor(signs, heard[i]);
            third = hn::Min(third, hn::Max(size, second));
            second = hn::Min(second, hn::Max(size, least));
            least = hn::Min(size, least);
        }
        words others = combine(second, third);
        if (degree > 3) { // the rest count as one bit, a little more reliable than the third
            others = combine(others, third + margin);
        }
        const words whole = combine(others, least);
        for (std::size_t i = 0; i < degree; ++i) {
            const words size = hn::IfThenElse(hn::Abs(heard[i]) == least, others, whole);
            const words flip = hn::ShiftRight<15>(hn::Xor(signs, heard[i]));
            const words message = hn::Xor(size, flip) - flip;
            hn::StoreU(message, d, messages + i * pitch + at);
            hn::StoreU(heard[i] + message, d, targets[i] + at);
            hn::StoreU(heard[i] + message, d, targets[i] + at + lifting);
        }
    }
}

HWY_INLINE span<const ldpc_code::edge> row_from(span<const ldpc_code::edge> edges,
                                                std::size_t first)
{
    std::size_t end = first;
    while (end < edges.size() && edges[end].row == edges[first].row) {
        ++end;
    }
    return edges.subspan(first, end - first);
}

void update_all(const ldpc_code& code, workspace& work)
{
    for (const layer row : work.layers) {
        update_row(code.edges().subspan(row.first, row.degree),
                   code.lifting(),
                   &work.messages[row.first * work.pitch],
                   work);
    }
}

bool check_all(const ldpc_code& code, const workspace& work, int rows)
{
    const word_tag d;
    const int lifting = code.lifting();
    for (std::size_t first = 0; rows > 0; --rows) {
        const auto row = row_from(code.edges(), first);
        for (int at = 0; at < lifting; at += word_lanes) {
            words signs = hn::Zero(d);
            for (const ldpc_code::edge& each : row) {
                signs = hn::Xor(
                    signs, hn::LoadU(d, work.columns[each.column].from(each.shift, lifting) + at));
            }
            if (!hn::AllFalse(d, hn::And(signs < hn::Zero(d), hn::FirstN(d, lifting - at)))) {
                return false;
            }
        }
        first += row.size();
    }
    return true;
}

void add_words(span<const float> llrs, std::int16_t* sum)
{
    lanes_of::HWY_NAMESPACE::quantise<true>(llrs, -unit, largest_input * unit, sum);
}

} // namespace gr::mimo::ldpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::ldpc {

HWY_EXPORT(update_all);
HWY_EXPORT(check_all);
HWY_EXPORT(add_words);

void update_layers(const ldpc_code& code, workspace& work)
{
    HWY_DYNAMIC_DISPATCH(update_all)(code, work);
}

bool checks_hold(const ldpc_code& code, const workspace& work, int rows)
{
    return HWY_DYNAMIC_DISPATCH(check_all)(code, work, rows);
}

void add_quantised(span<const float> llrs, std::int16_t* sum)
{
    HWY_DYNAMIC_DISPATCH(add_words)(llrs, sum);
}

} // namespace gr::mimo::ldpc
#endif
