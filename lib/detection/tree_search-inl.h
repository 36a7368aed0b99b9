// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each vector target, from layered.cc.
#if defined(MIMO_TREE_SEARCH_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef MIMO_TREE_SEARCH_INL
#undef MIMO_TREE_SEARCH_INL
#else
#define MIMO_TREE_SEARCH_INL
#endif

#include "detection/layered.h"
#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::layered::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

constexpr float unreachable = 1e30F;

//! The tree search for one vector of instants. `Tx` is the stream count, or 0 for any.
template <int Tx, int Axes, int Levels, bool Priors>
class tree_search
{
public:
    static constexpr int axes = Axes;
    static constexpr int levels = Levels;
    static constexpr int axis_bits = bits_for(Levels);
    static constexpr int room = Tx > 0 ? Tx : max_antennas;

    static constexpr float level(int rank) { return level_of(Levels, rank); }

    HWY_INLINE tree_search(const search_plan& plan, const layered_input& input, std::size_t time)
        : d_plan(plan),
          d_input(input),
          d_time(time)
    {
        for (int t = 0; t < tx(); ++t) {
            cvec estimate = complex_zero();
            for (int r = 0; r < plan.rx; ++r) {
                estimate =
                    add_product(estimate, splat(plan.filter[t][r]), load(*input.received, r, time));
            }
            if (input.turns) {
                estimate = conjugate_product(estimate, turn(t));
            }
            // A sample far outside the constellation must not overflow the metrics.
            const vec far = splat(1e4F);
            d_estimates[t] = {hn::Clamp(estimate.re, hn::Neg(far), far),
                              hn::Clamp(estimate.im, hn::Neg(far), far)};
            tabulate_costs(t);
        }
    }

    HWY_INLINE int tx() const { return Tx > 0 ? Tx : d_plan.tx; }
    HWY_INLINE cvec turn(int stream) const { return load(*d_input.turns, stream, d_time); }

    HWY_INLINE vec prior(int stream, int axis, int bit) const
    {
        return Priors ? hn::LoadU(tag(),
                                  d_input.priors->row((stream * Axes + axis) * axis_bits + bit) +
                                      d_time)
                      : splat(0.0F);
    }

    //! Calls visit(metric, symbols, ranks of the first symbol), with symbols in the tree's order.
    //! Before some such calls it calls visit.make_room(their number).
    template <typename Visitor>
    HWY_INLINE void run(const search_tree& tree, Visitor& visit)
    {
        prepare_feedback(tree);
        for (int q = 0; q < (Axes == 2 ? Levels : 1); ++q) {
            for (int i = 0; i < Levels && d_plan.width > 1; ++i) {
                branch(tree, {i, q}, visit);
            }
            for (int first = 0; first < Levels && d_plan.width <= 1; first += abreast) {
                run_abreast(tree, first, q, visit);
            }
        }
    }

private:
    struct choice {
        vec value;
        vec cost;
    };

    //! One candidate is a chain of dependent steps, so several advance side by side.
    static constexpr int abreast = std::min(Levels, 4);

    //! Starts a candidate from the first symbol of these ranks. Returns its metric.
    HWY_INLINE vec start(const search_tree& tree, ranks_of ranks, cvec* centres, cvec& symbol) const
    {
        const int streams = tx();
#pragma GCC unroll 4
        for (int k = 0; k < streams; ++k) {
            centres[k] = copy_of(d_estimates[tree.order[k]]);
        }
        symbol = {splat(level(ranks[0])), splat(Axes == 2 ? level(ranks[1]) : 0.0F)};
        const auto& costs = d_costs[tree.order[0]];
        vec cost = costs[0][ranks[0]];
        if constexpr (Axes == 2) {
            cost += costs[1][ranks[1]];
        }
        return settle(tree, 0, cost, symbol, centres);
    }

    //! The candidates whose first symbols have the ranks from `first` on I, and `q` on Q.
    template <typename Visitor>
    HWY_INLINE void run_abreast(const search_tree& tree, int first, int q, Visitor& visit) const
    {
        visit.make_room(abreast);
        cvec centres[abreast][room];
        cvec symbols[abreast][room];
        vec metrics[abreast];
#pragma GCC unroll 4
        for (int i = 0; i < abreast; ++i) {
            metrics[i] = start(tree, {first + i, q}, centres[i], symbols[i][0]);
        }
        const int streams = tx();
#pragma GCC unroll 3
        for (int k = 1; k < streams; ++k) {
#pragma GCC unroll 4
            for (int i = 0; i < abreast; ++i) {
                metrics[i] = decide(tree, k, metrics[i], centres[i], symbols[i][k]);
            }
        }
#pragma GCC unroll 4
        for (int i = 0; i < abreast; ++i) {
            visit(metrics[i], symbols[i], {first + i, q});
        }
    }

    //! What each level costs apart from its distance: its prior, less its energy.
    HWY_INLINE void tabulate_costs(int stream)
    {
        for (int axis = 0; axis < Axes; ++axis) {
            for (int rank = 0; rank < Levels; ++rank) {
                vec cost = splat(-d_plan.step_energy * level(rank) * level(rank));
                for (int bit = 0; Priors && bit < axis_bits; ++bit) {
                    const vec llr = prior(stream, axis, bit);
                    cost = hn::Add(
                        cost,
                        hn::Max(gray_bit(Levels, rank, bit) ? hn::Neg(llr) : llr, splat(0.0F)));
                }
                d_costs[stream][axis][rank] = cost;
            }
        }
    }

    HWY_INLINE void prepare_feedback(const search_tree& tree)
    {
        for (int later = 1; later < tx(); ++later) {
            for (int k = 0; k < later; ++k) {
                cvec factor = splat(tree.feedback[later][k]);
                if (d_input.turns) {
                    factor = conjugate_product(product(factor, turn(tree.order[k])),
                                               turn(tree.order[later]));
                }
                d_feedback[later][k] = factor;
            }
        }
    }

    //! Fixes position `k`: adds its distance to the metric, and moves the centres after it.
    HWY_INLINE vec
    settle(const search_tree& tree, int k, vec metric, const cvec& symbol, cvec* centres) const
    {
        const cvec error{hn::Sub(symbol.re, centres[k].re), hn::Sub(symbol.im, centres[k].im)};
        for (int later = k + 1; later < tx(); ++later) {
            centres[later] = add_product(centres[later], d_feedback[later][k], error);
        }
        return hn::MulAdd(splat(tree.weights[k]),
                          hn::MulAdd(error.re, error.re, hn::Mul(error.im, error.im)),
                          metric);
    }

    //! The cheapest level of one axis among those whose score exceeds `above`, which it then
    //! becomes.
    template <bool Skip>
    HWY_INLINE choice
    cheapest(const search_tree& tree, int k, int axis, vec centre, vec& above) const
    {
        const vec pull = hn::Mul(centre, splat(-2 * tree.weights[k]));
        const auto& costs = d_costs[tree.order[k]][axis];
        choice best{splat(level(0)), costs[0]};
        vec lowest = splat(unreachable);
        for (int rank = 0; rank < Levels; ++rank) {
            const vec value = splat(level(rank));
            const vec score =
                hn::MulAdd(hn::MulAdd(splat(tree.weights[k]), value, pull), value, costs[rank]);
            const auto better =
                Skip ? hn::And(hn::Lt(score, lowest), hn::Gt(score, above)) : hn::Lt(score, lowest);
            lowest = hn::IfThenElse(better, score, lowest);
            best = {hn::IfThenElse(better, value, best.value),
                    hn::IfThenElse(better, costs[rank], best.cost)};
        }
        above = lowest;
        return best;
    }

    HWY_INLINE vec slice(const search_tree& tree, int k, int axis, vec centre, vec& metric) const
    {
        if constexpr (Priors) {
            vec unused = centre;
            const choice best = cheapest<false>(tree, k, axis, centre, unused);
            metric = hn::Add(metric, best.cost);
            return best.value;
        }
        // Adding and subtracting 1.5 * 2^23 rounds to a whole number on every target.
        const vec magic = splat(12582912.0F);
        const vec half = splat(0.5F);
        const vec inside = hn::Clamp(hn::MulSub(centre, splat(tree.gains[k]), half),
                                     splat(level(0) - 0.5F),
                                     splat(-level(0) - 0.5F));
        return hn::Add(hn::Sub(hn::Add(inside, magic), magic), half);
    }

    //! Chooses the `symbol` at position `k`, and settles it.
    HWY_INLINE vec
    decide(const search_tree& tree, int k, vec metric, cvec* centres, cvec& symbol) const
    {
        symbol.re = slice(tree, k, 0, centres[k].re, metric);
        symbol.im = Axes == 2 ? slice(tree, k, Axes - 1, centres[k].im, metric) : splat(0.0F);
        if constexpr (!Priors) {
            metric = hn::NegMulAdd(norm(symbol), splat(d_plan.step_energy), metric);
        }
        return settle(tree, k, metric, symbol, centres);
    }

    //! Tries the `width` cheapest levels on each axis of the second stream.
    template <typename Visitor>
    HWY_INLINE void branch(const search_tree& tree, ranks_of ranks, Visitor& visit) const
    {
        cvec centres[room];
        cvec symbols[room];
        const vec metric = start(tree, ranks, centres, symbols[0]);
        choice options[2][Levels];
        options[1][0] = {splat(0.0F), splat(0.0F)};
        for (int axis = 0; axis < Axes; ++axis) {
            vec above = splat(-unreachable);
            for (int i = 0; i < d_plan.width; ++i) {
                options[axis][i] =
                    cheapest<true>(tree, 1, axis, axis == 0 ? centres[1].re : centres[1].im, above);
            }
        }
        for (int q = 0; q < (Axes == 2 ? d_plan.width : 1); ++q) {
            for (int i = 0; i < d_plan.width; ++i) {
                visit.make_room(1);
                cvec moved[room];
                for (int k = 1; k < tx(); ++k) {
                    moved[k] = copy_of(centres[k]);
                }
                symbols[1] = {options[0][i].value, options[1][q].value};
                const vec cost = hn::Add(metric, hn::Add(options[0][i].cost, options[1][q].cost));
                vec whole = settle(tree, 1, cost, symbols[1], moved);
                for (int k = 2; k < tx(); ++k) {
                    whole = decide(tree, k, whole, moved, symbols[k]);
                }
                visit(whole, symbols, ranks);
            }
        }
    }

    const search_plan& d_plan;
    const layered_input& d_input;
    std::size_t d_time;
    cvec d_estimates[room];
    vec d_costs[room][2][Levels];
    cvec d_feedback[room][room];
};

} // namespace gr::mimo::layered::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
