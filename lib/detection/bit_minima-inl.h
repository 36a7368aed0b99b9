// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each vector target, from layered.cc.
#if defined(MIMO_BIT_MINIMA_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef MIMO_BIT_MINIMA_INL
#undef MIMO_BIT_MINIMA_INL
#else
#define MIMO_BIT_MINIMA_INL
#endif

#include "detection/search_plan.h"
#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::layered::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! Keeps, for each value of each bit, the lowest metric of any candidate that has it.
//!
//! It holds metrics as merits: positive integers in the opposite order. Zero then stands for "not
//! this one", which costs an AND where floats would need a slower blend.
template <typename Search>
class bit_minima
{
public:
    HWY_INLINE bit_minima(const Search& search, const search_plan& plan)
        : d_search(search),
          // A metric is no lower than minus the symbols' energy.
          d_lift(splat(1 + 2 * static_cast<float>(plan.tx) * Search::level(0) * Search::level(0) *
                               plan.step_energy))
    {
        for (int stream = 0; stream < search.tx(); ++stream) {
            std::fill_n(&d_by_bit[stream][0][0][0],
                        Search::axes * Search::axis_bits * 2,
                        hn::Zero(integer_tag()));
            std::fill_n(
                &d_by_rank[stream][0][0], Search::axes * Search::levels, hn::Zero(integer_tag()));
        }
    }

    HWY_INLINE void begin(const search_tree& tree)
    {
        d_order = tree.order.data();
        d_root = d_by_rank[d_order[0]];
    }

    HWY_INLINE void make_room(int count)
    {
        if (d_waiting + count > most_waiting) {
            absorb();
        }
    }

    HWY_INLINE void operator()(vec metric, const cvec* symbols, ranks_of ranks)
    {
        const merit own = flip(hn::BitCast(integer_tag(), metric + d_lift));
        const int slot = d_waiting++;
        const int streams = d_search.tx();
        d_merits[slot] = own;
#pragma GCC unroll 2
        for (int axis = 0; axis < Search::axes; ++axis) {
            merit& root = d_root[axis][ranks[axis]];
            root = hn::Max(root, own);
#pragma GCC unroll 3
            for (int k = 1; k < streams; ++k) {
                const cvec symbol = copy_of(symbols[k]);
                store(axis == 0 ? symbol.re : symbol.im, d_values[k][axis][slot]);
            }
        }
    }

    //! Takes in the candidates that wait. It must follow the last one of each tree.
    HWY_NOINLINE void absorb()
    {
        for (int k = 1; k < d_search.tx() && d_waiting > 0; ++k) {
            for (int axis = 0; axis < Search::axes; ++axis) {
                absorb_axis(d_values[k][axis], d_by_bit[d_order[k]][axis]);
            }
        }
        d_waiting = 0;
    }

    HWY_INLINE vec llr(int stream, int axis, int bit) const
    {
        merit best[2] = {d_by_bit[stream][axis][bit][0], d_by_bit[stream][axis][bit][1]};
        for (int rank = 0; rank < Search::levels; ++rank) {
            merit& side = best[gray_bit(Search::levels, rank, bit)];
            side = hn::Max(side, d_by_rank[stream][axis][rank]);
        }
        return hn::BitCast(tag(), flip(best[0])) - hn::BitCast(tag(), flip(best[1])) -
               d_search.prior(stream, axis, bit);
    }

private:
    using merit = hn::Vec<integer_tag>;
    using axis_merits = merit[Search::axis_bits][2];
    static constexpr int most_waiting = 16;

    //! Positive floats sort as their bits do. Zero comes back as infinity.
    static HWY_INLINE merit flip(merit bits) { return hn::Set(integer_tag(), 0x7F800000) - bits; }

    static HWY_INLINE void keep(hn::Mask<integer_tag> is_one, merit own, merit* best)
    {
        best[0] = hn::Max(best[0], hn::IfThenZeroElse(is_one, own));
        best[1] = hn::Max(best[1], hn::IfThenElseZero(is_one, own));
    }

    HWY_INLINE void absorb_axis(const float (*values)[lanes], axis_merits& kept) const
    {
        axis_merits best;
        for (int bit = 0; bit < Search::axis_bits; ++bit) {
            best[bit][0] = kept[bit][0];
            best[bit][1] = kept[bit][1];
        }
#pragma GCC unroll 2
        for (int c = 0; c < d_waiting; ++c) {
            // Each bit of a Gray code folds the axis about the last one's threshold.
            vec folded = load(values[c]);
            keep(hn::RebindMask(integer_tag(), folded > splat(0.0F)), d_merits[c], best[0]);
            for (int bit = 1; bit < Search::axis_bits; ++bit) {
                const vec threshold = splat(static_cast<float>(Search::levels >> (bit + 1)));
                keep(hn::RebindMask(integer_tag(), hn::Abs(folded) < threshold),
                     d_merits[c],
                     best[bit]);
                folded = threshold - hn::Abs(folded);
            }
        }
        for (int bit = 0; bit < Search::axis_bits; ++bit) {
            kept[bit][0] = best[bit][0];
            kept[bit][1] = best[bit][1];
        }
    }

    const Search& d_search;
    vec d_lift;
    const int* d_order = nullptr;
    merit (*d_root)[Search::levels] = nullptr;
    int d_waiting = 0;
    merit d_merits[most_waiting];
    //! The symbols of the candidates that wait, by position in the tree.
    HWY_ALIGN float d_values[Search::room][Search::axes][most_waiting][lanes];
    axis_merits d_by_bit[Search::room][Search::axes];
    merit d_by_rank[Search::room][Search::axes][Search::levels]; //!< of each tree's first stream
};

} // namespace gr::mimo::layered::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
