// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/cell_search.h"

#include "coding/gray_code.h"
#include "coding/modes.h"
#include "coding/qam_rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/cell_search.cc"
#include <hwy/foreach_target.h>

#include "detection/cell_model-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::cells::HWY_NAMESPACE {

template <int Streams, int Rx = Streams>
void filter_streams(const cell_input input, bool mmse, planar_target matched, planar_target gains)
{
    for (std::size_t at = 0; at < input.count; at += lanes) {
        const cell_model<Streams, Rx> model(input, at, mmse);
        for (int i = 0; i < (Streams > 0 ? Streams : input.streams); ++i) {
            const vec error = hn::Clamp(model.error[i][i].re, splat(1e-9F), splat(1.0F));
            const vec weight = model.scale / error;
            store(model.estimate[i] * weight, matched, i, at);
            store((splat(1.0F) - error) * weight, gains.row(i) + at);
        }
    }
}

void filter_all(const cell_input& input, bool mmse, planar& matched, planar& gains)
{
    const int both = input.rx == input.streams ? input.rx : 0;
    const auto run = both == 2            ? filter_streams<2>
                     : both == 4          ? filter_streams<4>
                     : input.streams == 2 ? filter_streams<2, 0>
                                          : filter_streams<0>;
    run(input, mmse, matched.target(), gains.target());
}

HWY_INLINE void swap_if(mask swapped, vec& a, vec& b)
{
    const vec first = hn::IfThenElse(swapped, b, a);
    b = hn::IfThenElse(swapped, a, b);
    a = first;
}

HWY_INLINE void swap_if(mask swapped, cvec& a, cvec& b)
{
    swap_if(swapped, a.re, b.re);
    swap_if(swapped, a.im, b.im);
}

//! The lowest metric of any candidate with each value of each bit of a stream.
template <int Levels>
struct stream_minima {
    static constexpr int bits = bits_for(Levels);

    HWY_INLINE void clear() { std::fill_n(&lowest[0][0][0], 4 * bits, splat(1e35F)); }

    //! Folding a Gray-coded level about the middle of its half leaves the next bit as its sign.
    HWY_INLINE void add(int axis, vec level, vec metric)
    {
#pragma GCC unroll 4
        for (int bit = 0; bit < bits; ++bit) {
            const mask one = level > splat(0.0F);
            auto& [without, with] = lowest[axis][bit];
            without = hn::IfThenElse(one, without, hn::Min(without, metric));
            with = hn::IfThenElse(one, hn::Min(with, metric), with);
            level = splat(static_cast<float>(Levels >> bit) / 4) - hn::Abs(level);
        }
    }

    HWY_INLINE void merge(mask where, const stream_minima& other)
    {
        vec* own = &lowest[0][0][0];
        for (int i = 0; i < 4 * bits; ++i) {
            own[i] = hn::IfThenElse(where, hn::Min(own[i], (&other.lowest[0][0][0])[i]), own[i]);
        }
    }

    vec lowest[2][bits][2];
};

//! One tree of search_plan.h, in which every lane orders the streams after the root for itself.
//! Symbols are in units of the distance between levels.
template <int Levels, bool Priors>
class cell_tree
{
public:
    static constexpr int bits = bits_for(Levels);

    HWY_INLINE cell_tree(const cell_input& input,
                         const constellation& points,
                         const cell_model<0>& model,
                         std::size_t at,
                         int root)
        : d_streams(input.streams),
          d_axes(points.axes()),
          d_energy(model.scale * splat(points.step() * points.step()))
    {
        const auto stream = [root](int k) { return k == 0 ? root : (k <= root ? k - 1 : k); };
        for (int k = 0; k < d_streams; ++k) {
            d_stream[k] = splat(static_cast<float>(stream(k)));
            d_centre[k] = model.estimate[stream(k)] * splat(1 / points.step());
            for (int j = 0; j < d_streams; ++j) {
                d_factor[k][j] = copy_of(model.error[stream(k)][stream(j)]);
            }
            for (int row = 0; Priors && row < d_axes * bits; ++row) {
                d_priors[k][row] = load(input.priors->row(stream(k) * d_axes * bits + row) + at);
            }
        }
        for (int k = 0; k < d_streams; ++k) {
            for (int rival = k + 1; k > 0 && rival < d_streams; ++rival) {
                exchange(d_factor[rival][rival].re < d_factor[k][k].re, k, rival);
            }
            eliminate(k);
        }
    }

    //! Lowers `minima` [stream] by every candidate.
    HWY_INLINE void search(stream_minima<Levels>* minima) const
    {
        stream_minima<Levels> found[max_antennas];
        for (int k = 0; k < d_streams; ++k) {
            found[k].clear();
        }
        const int across = d_axes == 2 ? Levels : 1;
        vec lowest[2][Levels];
        std::fill_n(&lowest[0][0], 2 * Levels, splat(1e35F));
        for (int i = 0; i < Levels; ++i) {
            for (int q = 0; q < across; ++q) {
                const vec metric = descend(i, q, found);
                lowest[0][i] = hn::Min(lowest[0][i], metric);
                lowest[1][q] = hn::Min(lowest[1][q], metric);
            }
        }
        for (int i = 0; i < d_axes * Levels; ++i) {
            found[0].add(i / Levels, level(i % Levels), lowest[i / Levels][i % Levels]);
        }
        for (int k = 0; k < d_streams; ++k) {
            for (int stream = 0; stream < d_streams; ++stream) {
                minima[stream].merge(d_stream[k] == splat(static_cast<float>(stream)), found[k]);
            }
        }
    }

private:
    static HWY_INLINE vec level(int rank) { return splat(level_of(Levels, rank)); }

    HWY_INLINE void exchange(mask swapped, int a, int b)
    {
        swap_if(swapped, d_stream[a], d_stream[b]);
        swap_if(swapped, d_centre[a], d_centre[b]);
        for (int row = 0; Priors && row < d_axes * bits; ++row) {
            swap_if(swapped, d_priors[a][row], d_priors[b][row]);
        }
        for (int j = 0; j < d_streams; ++j) {
            swap_if(swapped, d_factor[a][j], d_factor[b][j]);
        }
        for (int j = a; j < d_streams; ++j) {
            swap_if(swapped, d_factor[j][a], d_factor[j][b]);
        }
    }

    //! One step of P = L D L^H, and the cost of each of the stream's levels apart from the data.
    HWY_INLINE void eliminate(int k)
    {
        const vec variance = hn::Clamp(d_factor[k][k].re, splat(1e-7F), splat(1.0F));
        const vec inverse = splat(1.0F) / variance;
        d_weight[k] = d_energy * inverse;
        d_gain[k] = splat(1.0F) / hn::Max(splat(1.0F) - variance, splat(1e-3F));
        for (int i = k + 1; i < d_streams; ++i) {
            d_factor[i][k] = d_factor[i][k] * inverse;
            for (int j = k + 1; j < d_streams; ++j) {
                d_factor[i][j] = d_factor[i][j] - product(d_factor[i][k], d_factor[k][j]);
            }
        }
        for (int i = 0; i < d_axes * Levels; ++i) {
            vec cost = hn::Neg(d_energy * level(i % Levels) * level(i % Levels));
            for (int bit = 0; Priors && bit < bits; ++bit) {
                if (gray_bit(Levels, i % Levels, bit)) {
                    cost -= d_priors[k][i / Levels * bits + bit];
                }
            }
            d_cost[k][i / Levels][i % Levels] = cost;
        }
    }

    //! The best level on one axis of a stream. Adds its cost to `metric`.
    HWY_INLINE vec decide(int k, int axis, vec centre, vec& metric) const
    {
        if (axis >= d_axes) {
            metric = hn::MulAdd(d_weight[k] * centre, centre, metric);
            return splat(0.0F);
        }
        if constexpr (Priors) {
            vec lowest = splat(1e35F);
            vec chosen = level(0);
#pragma GCC unroll 16
            for (int rank = 0; rank < Levels; ++rank) {
                const vec miss = level(rank) - centre;
                const vec cost = hn::MulAdd(d_weight[k] * miss, miss, d_cost[k][axis][rank]);
                chosen = hn::IfThenElse(cost < lowest, level(rank), chosen);
                lowest = hn::Min(cost, lowest);
            }
            metric += lowest;
            return chosen;
        } else {
            const vec chosen =
                hn::Clamp(hn::Floor(centre * d_gain[k]) + splat(0.5F), level(0), level(Levels - 1));
            const vec miss = chosen - centre;
            metric += hn::NegMulAdd(d_energy * chosen, chosen, d_weight[k] * miss * miss);
            return chosen;
        }
    }

    //! The metric of the candidate whose root has these ranks.
    HWY_INLINE vec descend(int i, int q, stream_minima<Levels>* found) const
    {
        cvec misses[max_antennas];
        cvec symbols[max_antennas];
        misses[0] = cvec{level(i), d_axes == 2 ? level(q) : splat(0.0F)} - d_centre[0];
        vec metric = hn::MulAdd(d_weight[0], norm(misses[0]), d_cost[0][0][i]);
        if (d_axes == 2) {
            metric += d_cost[0][1][q];
        }
        for (int k = 1; k < d_streams; ++k) {
            cvec centre = copy_of(d_centre[k]);
            for (int j = 0; j < k; ++j) {
                centre = add_product(centre, d_factor[k][j], misses[j]);
            }
            symbols[k].re = decide(k, 0, centre.re, metric);
            symbols[k].im = decide(k, 1, centre.im, metric);
            misses[k] = symbols[k] - centre;
        }
        // With two streams each one's own tree is exact.
        for (int k = 1; k < d_streams && d_streams > 2; ++k) {
            found[k].add(0, symbols[k].re, metric);
            found[k].add(1, symbols[k].im, metric);
        }
        return metric;
    }

    int d_streams;
    int d_axes;
    vec d_energy;
    vec d_stream[max_antennas];
    cvec d_centre[max_antennas];
    cvec d_factor[max_antennas][max_antennas];
    vec d_weight[max_antennas];
    vec d_gain[max_antennas];
    vec d_priors[max_antennas][2 * bits];
    vec d_cost[max_antennas][2][Levels];
};

template <int Levels, bool Priors>
void search_levels(const cell_input& input, const constellation& points, planar& llrs)
{
    constexpr int bits = bits_for(Levels);
    for (std::size_t at = 0; at < input.count; at += lanes) {
        const cell_model<0> model(input, at, true);
        stream_minima<Levels> minima[max_antennas];
        for (int stream = 0; stream < input.streams; ++stream) {
            minima[stream].clear();
        }
        for (int root = 0; root < input.streams; ++root) {
            cell_tree<Levels, Priors>(input, points, model, at, root).search(minima);
        }
        for (std::size_t row = 0; row < llrs.rows(); ++row) {
            const std::size_t axis = row / bits;
            const auto& [without, with] =
                minima[axis / points.axes()].lowest[axis % points.axes()][row % bits];
            const vec llr = without - with;
            store(Priors ? llr - load(input.priors->row(row) + at) : llr, llrs.row(row) + at);
        }
    }
}

void search_all(const cell_input& input, const constellation& points, planar& llrs)
{
    decltype(&search_levels<2, false>) search = nullptr;
    with_levels(points.levels(), [&](auto levels) {
        search = input.priors ? search_levels<levels(), true> : search_levels<levels(), false>;
    });
    search(input, points, llrs);
}

} // namespace gr::mimo::cells::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo {
namespace cells {
HWY_EXPORT(filter_all);
HWY_EXPORT(search_all);
} // namespace cells

void match_cells(const cell_input& input, bool mmse, planar& matched, planar& gains)
{
    using namespace cells;
    matched.reshape(2 * input.streams, input.count);
    gains.reshape(input.streams, input.count);
    HWY_DYNAMIC_DISPATCH(filter_all)(input, mmse, matched, gains);
}

void filter_cells(const cell_input& input, const constellation& points, bool mmse, planar& llrs)
{
    planar matched;
    planar gains;
    match_cells(input, mmse, matched, gains);
    demap_rows(points, matched, gains.view(), input.priors, llrs);
}

void search_cells(const cell_input& input, const constellation& points, planar& llrs)
{
    using namespace cells;
    llrs.reshape(input.streams * points.bits(), input.count);
    HWY_DYNAMIC_DISPATCH(search_all)(input, points, llrs);
}

} // namespace gr::mimo
#endif
