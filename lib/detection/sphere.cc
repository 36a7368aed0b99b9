// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/sphere.h"

#include "coding/modes.h"

#include <algorithm>
#include <limits>

namespace gr::mimo {
namespace {

//! The search for one instant. Each axis of each stream is one depth of the tree.
class sphere_search
{
public:
    sphere_search(const search_plan& plan,
                  const layered_input& input,
                  std::size_t time,
                  float clip,
                  long most_nodes)
        : d_plan(plan),
          d_tree(plan.trees[0]),
          d_bits(bits_for(plan.levels)),
          d_depths(plan.tx * plan.axes),
          d_clip(clip),
          d_nodes_left(most_nodes)
    {
        centres start{};
        for (int k = 0; k < plan.tx; ++k) {
            for (int r = 0; r < plan.rx; ++r) {
                start[k] += std::complex<double>(plan.filter[d_tree.order[k]][r]) *
                            std::complex<double>(input.received->at(r, time));
            }
        }
        for (int depth = 0; depth < d_depths; ++depth) {
            for (int bit = 0; bit < d_bits; ++bit) {
                d_priors[depth][bit] =
                    input.priors ? input.priors->row(row(depth, bit))[time] : 0.0;
                d_lowest[depth][bit].fill(infinite);
            }
        }
        descend(0, 0, start);
    }

    void write(planar& llrs, std::size_t time) const
    {
        for (int depth = 0; depth < d_depths; ++depth) {
            for (int bit = 0; bit < d_bits; ++bit) {
                const auto& [zero, one] = d_lowest[depth][bit];
                llrs.row(row(depth, bit))[time] = static_cast<float>(
                    std::clamp(zero - one - d_priors[depth][bit], -d_clip, d_clip));
            }
        }
    }

private:
    using centres = std::array<std::complex<double>, max_antennas>;
    static constexpr double infinite = 1e300;
    static constexpr int most_depths = 2 * max_antennas;

    int row(int depth, int bit) const
    {
        return (d_tree.order[depth / d_plan.axes] * d_plan.axes + depth % d_plan.axes) * d_bits +
               bit;
    }
    int bit_of(int rank, int bit) const { return gray_bit(d_plan.levels, rank, bit); }
    double level(int rank) const { return rank - (d_plan.levels - 1) / 2.0; }

    //! The metric above which a leaf cannot change this entry's LLR.
    double needed(int depth, int bit, int value) const
    {
        return std::min(d_lowest[depth][bit][value],
                        d_best + d_clip + std::abs(d_priors[depth][bit]));
    }

    //! The same for any leaf below the path that is fixed down to `last`.
    double radius(int last) const
    {
        double widest = 0;
        for (int depth = 0; depth < d_depths; ++depth) {
            for (int bit = 0; bit < d_bits; ++bit) {
                const int value = bit_of(d_path[depth], bit);
                widest = std::max({widest,
                                   needed(depth, bit, value),
                                   depth > last ? needed(depth, bit, 1 - value) : 0.0});
            }
        }
        return widest;
    }

    //! Never negative, so that a path's metric only grows.
    double step_cost(int depth, int rank, std::complex<double> centre) const
    {
        const double error =
            level(rank) - (depth % d_plan.axes == 0 ? centre.real() : centre.imag());
        const double across = d_plan.axes == 1 ? centre.imag() : 0;
        double cost = d_tree.weights[depth / d_plan.axes] * (error * error + across * across) +
                      d_plan.step_energy * (level(0) * level(0) - level(rank) * level(rank));
        for (int bit = 0; bit < d_bits; ++bit) {
            cost += std::max(bit_of(rank, bit) ? -d_priors[depth][bit] : d_priors[depth][bit], 0.0);
        }
        return cost;
    }

    void reach_leaf(double metric)
    {
        d_best = std::min(d_best, metric);
        for (int depth = 0; depth < d_depths; ++depth) {
            for (int bit = 0; bit < d_bits; ++bit) {
                double& lowest = d_lowest[depth][bit][bit_of(d_path[depth], bit)];
                lowest = std::min(lowest, metric);
            }
        }
    }

    void descend(int depth, double metric, const centres& given)
    {
        if (depth == d_depths) {
            reach_leaf(metric);
            return;
        }
        const int k = depth / d_plan.axes;
        std::array<std::pair<double, int>, most_levels> children;
        for (int rank = 0; rank < d_plan.levels; ++rank) {
            children[rank] = {metric + step_cost(depth, rank, given[k]), rank};
            std::rotate(std::upper_bound(children.begin(), children.begin() + rank, children[rank]),
                        children.begin() + rank,
                        children.begin() + rank + 1);
        }
        for (int child = 0; child < d_plan.levels && d_nodes_left > 0; ++child, --d_nodes_left) {
            const auto [total, rank] = children[child];
            d_path[depth] = rank;
            if (total >= d_best && total >= radius(depth)) {
                continue;
            }
            centres moved = given;
            if ((depth + 1) % d_plan.axes == 0) {
                const auto symbol = d_plan.axes == 1
                                        ? std::complex<double>(level(rank))
                                        : std::complex<double>(level(d_path[2 * k]), level(rank));
                for (int later = k + 1; later < d_plan.tx; ++later) {
                    moved[later] +=
                        std::complex<double>(d_tree.feedback[later][k]) * (symbol - given[k]);
                }
            }
            descend(depth + 1, total, moved);
        }
    }

    const search_plan& d_plan;
    const search_tree& d_tree;
    int d_bits;
    int d_depths;
    double d_clip;
    long d_nodes_left;
    double d_best = infinite;
    std::array<int, most_depths> d_path{};
    std::array<std::array<double, most_axis_bits>, most_depths> d_priors{};
    std::array<std::array<std::array<double, 2>, most_axis_bits>, most_depths> d_lowest{};
};

} // namespace

void sphere_llrs(
    const search_plan& plan, const layered_input& input, float clip, long most_nodes, planar& llrs)
{
    llrs.reset(plan.tx * plan.axes * bits_for(plan.levels), input.received->length());
    for (std::size_t time = 0; time < llrs.length(); ++time) {
        sphere_search(plan, input, time, clip, most_nodes).write(llrs, time);
    }
}

} // namespace gr::mimo
