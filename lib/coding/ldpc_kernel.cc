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
constexpr std::size_t most_columns = 68;
constexpr std::size_t largest_lifting = 384;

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

//! Makes the `lifting` values from `to` on those of the same bits as the ones from `from` on.
HWY_INLINE void slide(std::int16_t* column, int lifting, int from, int to)
{
    const word_tag d;
    for (int at = from; at < to; at += word_lanes) {
        hn::StoreU(hn::LoadU(d, column + at), d, column + at + lifting);
    }
    for (int end = from; end > to; end -= word_lanes) {
        hn::StoreU(hn::LoadU(d, column + end - word_lanes + lifting), d, column + end - word_lanes);
    }
}

//! What the checks of a row have said to its edges, and where they say it next.
struct row_messages {
    const std::int16_t* last;
    std::size_t last_pitch;
    std::int16_t* next;
    std::size_t pitch;
};

//! Approximate min*: the least reliable bit of a check hears the others, and they all hear the
//! whole check, for which its three least reliable bits stand. That is within 0.1 dB of belief
//! propagation.
//!
//! It updates so many `Vectors` of a row's checks from `first` on. `bits` are the posteriors for
//! each edge, in the order of the checks.
template <int Vectors>
HWY_INLINE void update_checks(span<std::int16_t* const> bits, row_messages messages, int first)
{
    const word_tag d;
    const std::size_t degree = bits.size();
    words heard[most_degree][Vectors];
    words least[Vectors];
    words second[Vectors];
    words third[Vectors];
    words signs[Vectors];
    for (int v = 0; v < Vectors; ++v) {
        least[v] = second[v] = third[v] =
            hn::Set(d, static_cast<std::int16_t>(largest_message * unit));
        signs[v] = hn::Zero(d);
    }
    for (std::size_t i = 0; i < degree; ++i, messages.last += messages.last_pitch) {
        const std::int16_t* const posteriors = bits[i];
        for (int v = 0; v < Vectors; ++v) {
            const std::ptrdiff_t at = first + std::ptrdiff_t{v} * word_lanes;
            const words own = hn::LoadU(d, posteriors + at) - hn::LoadU(d, messages.last + at);
            const words size = hn::Abs(own);
            heard[i][v] = own;
            signs[v] = hn::Xor(signs[v], own);
            third[v] = hn::Min(third[v], hn::Max(size, second[v]));
            second[v] = hn::Min(second[v], hn::Max(size, least[v]));
            least[v] = hn::Min(size, least[v]);
        }
    }
    const words margin = hn::Set(d, static_cast<std::int16_t>(unit * (degree > 10 ? 2 : 6) / 4));
    words others[Vectors];
    words whole[Vectors];
    for (int v = 0; v < Vectors; ++v) {
        others[v] = combine(second[v], third[v]);
        if (degree > 3) { // the rest count as one bit, a little more reliable than the third
            others[v] = combine(others[v], third[v] + margin);
        }
        whole[v] = combine(others[v], least[v]);
    }
    for (std::size_t i = 0; i < degree; ++i, messages.next += messages.pitch) {
        std::int16_t* const posteriors = bits[i];
        for (int v = 0; v < Vectors; ++v) {
            const std::ptrdiff_t at = first + std::ptrdiff_t{v} * word_lanes;
            const words own = heard[i][v];
            const words size = hn::IfThenElse(hn::Abs(own) == least[v], others[v], whole[v]);
            const words flip = hn::ShiftRight<15>(hn::Xor(signs[v], own));
            const words message = hn::Xor(size, flip) - flip;
            hn::StoreU(message, d, messages.next + at);
            hn::StoreU(own + message, d, posteriors + at);
        }
    }
}

HWY_INLINE void update_row(span<std::int16_t* const> bits, int lifting, layer row, workspace& work)
{
    static constexpr std::array<std::int16_t, largest_lifting> silence{};
    std::int16_t* const own = &work.messages[row.first * work.pitch];
    const row_messages messages{
        work.fresh ? silence.data() : own, work.fresh ? 0 : work.pitch, own, work.pitch};
    int first = 0;
    for (; first + word_lanes < lifting; first += 2 * word_lanes) {
        update_checks<2>(bits, messages, first);
    }
    if (first < lifting) {
        update_checks<1>(bits, messages, first);
    }
}

void update_all(const ldpc_code& code, workspace& work)
{
    // Each column is updated in place, and only the stretch from its last shift on stays current.
    const int lifting = code.lifting();
    std::array<int, most_columns> shifts{};
    for (const layer row : work.layers) {
        std::int16_t* bits[most_degree];
        for (std::size_t i = 0; i < row.degree; ++i) {
            const ldpc_code::edge edge = code.edges()[row.first + i];
            std::int16_t* const column = work.column(edge.column);
            slide(column, lifting, std::exchange(shifts[edge.column], edge.shift), edge.shift);
            bits[i] = column + edge.shift;
        }
        update_row({bits, row.degree}, lifting, row, work);
    }
    for (int index = 0; index < work.columns; ++index) {
        slide(work.column(index), lifting, shifts[index], lifting);
        slide(work.column(index), lifting, shifts[index], 0);
    }
}

//! Calls use(at, signs) for each vector of checks, with the parity of the `edges` as the signs. It
//! returns false as soon as that does.
template <typename Use>
HWY_INLINE bool
sum_edges(span<const ldpc_code::edge> edges, int lifting, const workspace& work, const Use& use)
{
    const std::int16_t* bits[most_degree];
    for (std::size_t i = 0; i < edges.size(); ++i) {
        bits[i] = work.column(edges[i].column) + edges[i].shift;
    }
    for (int at = 0; at < lifting; at += word_lanes) {
        words signs = hn::Zero(word_tag());
        for (std::size_t i = 0; i < edges.size(); ++i) {
            signs = hn::Xor(signs, hn::LoadU(word_tag(), bits[i] + at));
        }
        if (!use(at, signs)) {
            return false;
        }
    }
    return true;
}

bool check_all(const ldpc_code& code, const workspace& work, int rows)
{
    const word_tag d;
    const int lifting = code.lifting();
    const auto hold = [&](int at, words signs) HWY_ATTR {
        return hn::AllFalse(d, hn::And(signs < hn::Zero(d), hn::FirstN(d, lifting - at)));
    };
    for (const layer own : work.layers) {
        if (own.row < rows &&
            !sum_edges(code.edges().subspan(own.first, own.degree), lifting, work, hold)) {
            return false;
        }
    }
    return true;
}

void imply_all(const ldpc_code& code, const workspace& work, std::int16_t* parity)
{
    for (const layer own : work.layers) {
        const auto keep = [&](int at, words signs) HWY_ATTR {
            hn::StoreU(signs, word_tag(), parity + own.row * work.pitch + at);
            return true;
        };
        if (own.row >= code.core_rows()) { // its own column is the last, and has no shift
            sum_edges(code.edges().subspan(own.first, own.degree - 1), code.lifting(), work, keep);
        }
    }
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
HWY_EXPORT(imply_all);
HWY_EXPORT(add_words);

workspace::workspace(const ldpc_code& code, span<const layer> order)
    : pitch(divide_up<std::size_t>(code.lifting(), widest_words) * widest_words),
      columns(code.input_columns() + code.rows()),
      layers(order),
      posteriors(place_of(columns)),
      messages(code.edges().size() * pitch)
{
}

void update_layers(const ldpc_code& code, workspace& work)
{
    HWY_DYNAMIC_DISPATCH(update_all)(code, work);
    work.fresh = false;
}

bool checks_hold(const ldpc_code& code, const workspace& work, int rows)
{
    return HWY_DYNAMIC_DISPATCH(check_all)(code, work, rows);
}

raw_scratch<std::int16_t> implied_parity(const ldpc_code& code, const workspace& work)
{
    raw_scratch<std::int16_t> parity(code.rows() * work.pitch);
    HWY_DYNAMIC_DISPATCH(imply_all)(code, work, parity.data());
    return parity;
}

void add_quantised(span<const float> llrs, std::int16_t* sum)
{
    HWY_DYNAMIC_DISPATCH(add_words)(llrs, sum);
}

} // namespace gr::mimo::ldpc
#endif
