// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/layered.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/layered.cc"
#include <hwy/foreach_target.h>

#include "detection/bit_minima-inl.h"
#include "detection/tree_search-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::layered::HWY_NAMESPACE {

struct llr_job {
    template <typename Search>
    HWY_NOINLINE void run(const search_plan& plan, const layered_input& input) const
    {
        for (std::size_t time = 0; time < llrs.length(); time += hn::Lanes(tag())) {
            Search search(plan, input, time);
            bit_minima<Search> minima(search, plan);
            for (int tree = 0; tree < search.tx(); ++tree) {
                minima.begin(plan.trees[tree]);
                search.run(plan.trees[tree], minima);
                minima.absorb();
            }
            for (int row = 0; row < search.tx() * Search::axes * Search::axis_bits; ++row) {
                const int axis = row / Search::axis_bits;
                hn::StoreU(
                    minima.llr(axis / Search::axes, axis % Search::axes, row % Search::axis_bits),
                    tag(),
                    llrs.row(row) + time);
            }
        }
    }

    planar& llrs;
};

//! The candidates of one tree.
struct candidate_list {
    int tx;
    int count;
    vec metrics[most_candidates];
    cvec symbols[most_candidates][max_antennas];

    static void make_room(int /*count*/) {}

    HWY_INLINE void operator()(vec metric, const cvec* found, ranks_of /*ranks*/)
    {
        metrics[count] = metric;
        for (int k = 0; k < tx; ++k) {
            symbols[count][k] = copy_of(found[k]);
        }
        ++count;
    }
};

//! Sums the moments of one vector of instants after another, in the tree's order.
class moment_sums
{
public:
    moment_sums(const search_plan& plan, const layered_input& input)
        : d_plan(plan),
          d_input(input),
          d_order(plan.trees[0].order),
          d_powers(input.turns ? 2 : 1),
          d_log_sum(splat(0.0F))
    {
        for (int power = 0; power < d_powers; ++power) {
            for (int i = 0; i < max_antennas; ++i) {
                std::fill_n(d_cross[power][i], i < plan.rx ? plan.tx : 0, complex_zero());
                std::fill_n(d_energy[power][i], i < plan.tx ? i + 1 : 0, complex_zero());
            }
        }
    }

    void add(const candidate_list& list, std::size_t time, planar& means)
    {
        const tag d;
        cvec mean[max_antennas];
        cvec energy[max_antennas][max_antennas];
        weigh(list, time, mean, energy);
        const vec centred =
            hn::Iota(d, static_cast<float>(time) - static_cast<float>(means.length() - 1) / 2);
        const vec step = splat(std::sqrt(d_plan.step_energy));
        for (int k = 0; k < list.tx; ++k) {
            hn::StoreU(hn::Mul(mean[k].re, step), d, means.row(2 * d_order[k]) + time);
            hn::StoreU(hn::Mul(mean[k].im, step), d, means.row(2 * d_order[k] + 1) + time);
            const cvec turn =
                d_input.turns ? load(*d_input.turns, d_order[k], time) : splat(gr_complex{1});
            const cvec turned = product(mean[k], turn);
            for (int r = 0; r < d_plan.rx; ++r) {
                const cvec term = conjugate_product(load(*d_input.received, r, time), turned);
                accumulate(d_cross[0][r][k], d_cross[1][r][k], term, centred);
            }
            for (int j = 0; j <= k; ++j) {
                cvec term = copy_of(energy[k][j]);
                if (d_input.turns) {
                    term = conjugate_product(product(term, turn),
                                             load(*d_input.turns, d_order[j], time));
                }
                accumulate(d_energy[0][k][j], d_energy[1][k][j], term, centred);
            }
        }
    }

    void finish(layered_moments& moments) const
    {
        moments.log_sum = total(d_log_sum);
        for (int power = 0; power < d_powers; ++power) {
            for (int k = 0; k < d_plan.tx; ++k) {
                for (int r = 0; r < d_plan.rx; ++r) {
                    moments.cross[power][r][d_order[k]] =
                        total(d_cross[power][r][k]) * std::sqrt(d_plan.step_energy);
                }
                for (int j = 0; j <= k; ++j) {
                    const gr_complex value = total(d_energy[power][k][j]) * d_plan.step_energy;
                    moments.energy[power][d_order[j]][d_order[k]] = std::conj(value);
                    moments.energy[power][d_order[k]][d_order[j]] = value;
                }
            }
        }
    }

private:
    HWY_INLINE void accumulate(cvec& plain, cvec& timed, const cvec& term, vec centred) const
    {
        plain = {hn::Add(plain.re, term.re), hn::Add(plain.im, term.im)};
        if (d_powers > 1) {
            timed = {hn::MulAdd(term.re, centred, timed.re),
                     hn::MulAdd(term.im, centred, timed.im)};
        }
    }

    HWY_INLINE void
    weigh(const candidate_list& list, std::size_t time, cvec* mean, cvec (*energy)[max_antennas])
    {
        constexpr float negligible = 9;
        const tag d;
        vec lowest = list.metrics[0];
        for (int c = 1; c < list.count; ++c) {
            lowest = hn::Min(lowest, list.metrics[c]);
        }
        vec weights[most_candidates];
        int kept[most_candidates];
        int count = 0;
        vec sum = splat(0.0F);
        for (int c = 0; c < list.count; ++c) {
            const vec excess = hn::Sub(list.metrics[c], lowest);
            if (const auto matters = hn::Lt(excess, splat(negligible)); !hn::AllFalse(d, matters)) {
                weights[count] = hn::IfThenElseZero(
                    matters, hn::Exp(d, hn::Neg(hn::Min(excess, splat(negligible)))));
                sum = hn::Add(sum, weights[count]);
                kept[count++] = c;
            }
        }
        const auto inside = hn::FirstN(d, d_input.received->length() - time);
        d_log_sum =
            hn::Add(d_log_sum, hn::IfThenElseZero(inside, hn::Sub(hn::Log(d, sum), lowest)));
        const vec scale = hn::IfThenElseZero(inside, hn::Div(splat(1.0F), sum));

        for (int k = 0; k < list.tx; ++k) {
            cvec weighted[most_candidates];
            cvec first = complex_zero();
            for (int c = 0; c < count; ++c) {
                const vec weight = hn::Mul(weights[c], scale);
                weighted[c] = {hn::Mul(weight, list.symbols[kept[c]][k].re),
                               hn::Mul(weight, list.symbols[kept[c]][k].im)};
                first = {hn::Add(first.re, weighted[c].re), hn::Add(first.im, weighted[c].im)};
            }
            mean[k] = first;
            for (int j = 0; j <= k; ++j) {
                cvec second = complex_zero();
                for (int c = 0; c < count; ++c) {
                    second = add_conjugate_product(second, weighted[c], list.symbols[kept[c]][j]);
                }
                energy[k][j] = second;
            }
        }
    }

    const search_plan& d_plan;
    const layered_input& d_input;
    std::array<int, max_antennas> d_order;
    int d_powers;
    vec d_log_sum;
    cvec d_cross[2][max_antennas][max_antennas];
    cvec d_energy[2][max_antennas][max_antennas];
};

struct moment_job {
    template <typename Search>
    HWY_NOINLINE void run(const search_plan& plan, const layered_input& input) const
    {
        moment_sums sums(plan, input);
        candidate_list list;
        list.tx = plan.tx;
        for (std::size_t time = 0; time < means.length(); time += hn::Lanes(tag())) {
            list.count = 0;
            Search(plan, input, time).run(plan.trees[0], list);
            sums.add(list, time, means);
        }
        sums.finish(moments);
    }

    layered_moments& moments;
    planar& means;
};

template <int Tx, int Axes, int Levels, typename Job>
void choose_priors(const Job& job, const search_plan& plan, const layered_input& input)
{
    input.priors ? job.template run<tree_search<Tx, Axes, Levels, true>>(plan, input)
                 : job.template run<tree_search<Tx, Axes, Levels, false>>(plan, input);
}

template <typename Job>
void choose_search(const Job& job, const search_plan& plan, const layered_input& input)
{
    if (plan.axes == 1) {
        choose_priors<0, 1, 2>(job, plan, input);
    } else if (plan.levels == 2) {
        choose_priors<0, 2, 2>(job, plan, input);
    } else if (plan.levels == 8) {
        choose_priors<0, 2, 8>(job, plan, input);
    } else if (plan.levels != 4) {
        throw std::invalid_argument("this search takes constellations of up to 64 points");
    } else if (plan.tx == 4) { // the default link, whose whole search fits in registers
        choose_priors<4, 2, 4>(job, plan, input);
    } else {
        choose_priors<0, 2, 4>(job, plan, input);
    }
}

void find_llrs(const search_plan& plan, const layered_input& input, planar& llrs)
{
    choose_search(llr_job{llrs}, plan, input);
}

void find_moments(const search_plan& plan,
                  const layered_input& input,
                  layered_moments& moments,
                  planar& means)
{
    choose_search(moment_job{moments, means}, plan, input);
}

} // namespace gr::mimo::layered::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::layered {
HWY_EXPORT(find_llrs);
HWY_EXPORT(find_moments);
} // namespace gr::mimo::layered

void gr::mimo::layered_llrs(const search_plan& plan, const layered_input& input, planar& llrs)
{
    using namespace layered;
    llrs.reset(plan.tx * plan.axes * bits_for(plan.levels), input.received->length());
    HWY_DYNAMIC_DISPATCH(find_llrs)(plan, input, llrs);
}

void gr::mimo::expect_layered(const search_plan& plan,
                              const layered_input& input,
                              layered_moments& moments,
                              planar& means)
{
    using namespace layered;
    means.reset(2 * plan.tx, input.received->length());
    HWY_DYNAMIC_DISPATCH(find_moments)(plan, input, moments, means);
}
#endif
