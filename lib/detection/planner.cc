// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/planner.h"

#include <algorithm>
#include <numeric>

namespace gr::mimo {
namespace {

//! `weak` streams are enumerated, so the weakest go there. The others are sliced, strongest first.
void plan_tree(small_matrix error, int root, int weak, double step_energy, search_tree& tree)
{
    const auto tx = static_cast<int>(error.rows());
    std::iota(tree.order.begin(), tree.order.end(), 0);
    std::array<std::array<gr_complex, max_antennas>, max_antennas> by_stream;
    const auto stronger = [&](int a, int b) { return error(a, a).real() < error(b, b).real(); };
    for (int k = 0; k < tx; ++k) {
        const auto rest = tree.order.begin() + k;
        const auto end = tree.order.begin() + tx;
        if (k == 0 && weak > 0) {
            std::iter_swap(rest, rest + root);
        } else {
            std::iter_swap(rest,
                           k < weak ? std::max_element(rest, end, stronger)
                                    : std::min_element(rest, end, stronger));
        }
        const int stream = *rest;
        const double variance = std::max(error(stream, stream).real(), 1e-12);
        tree.weights[k] = static_cast<float>(step_energy / variance);
        tree.gains[k] = static_cast<float>(1 / std::max(1 - variance, 1e-3));
        for (auto later = rest + 1; later != end; ++later) {
            const std::complex<double> factor = error(*later, stream) / variance;
            by_stream[*later][k] = static_cast<gr_complex>(factor);
            for (auto other = rest + 1; other != end; ++other) {
                error(*later, *other) -= factor * error(stream, *other);
            }
        }
    }
    for (int k = 0; k < tx; ++k) {
        tree.feedback[k] = by_stream[tree.order[k]];
    }
}

void plan_filter(const linear_model& model, const constellation& points, search_plan& plan)
{
    plan.tx = static_cast<int>(model.filter.rows());
    plan.rx = static_cast<int>(model.filter.cols());
    plan.axes = points.axes();
    plan.levels = points.levels();
    plan.step_energy = points.step() * points.step();
    for (int t = 0; t < plan.tx; ++t) {
        for (int r = 0; r < plan.rx; ++r) {
            plan.filter[t][r] = static_cast<gr_complex>(model.filter(t, r) / double{points.step()});
        }
    }
}

} // namespace

linear_model::linear_model(const small_matrix& channel, double noise_variance)
    : noise(std::max({noise_variance, 1e-9 * channel.squaredNorm(), 1e-60}))
{
    const small_matrix matched = channel.adjoint() / noise;
    error = times(matched, channel);
    error.diagonal().array() += 1.0;
    error = positive_inverse(error);
    filter = times(error, matched);
}

void plan_search(
    const linear_model& model, const constellation& points, int trees, int width, search_plan& plan)
{
    plan_filter(model, points, plan);
    plan.width = plan.tx > 2 ? std::min(width, plan.levels) : 1;
    Eigen::Index weakest = 0;
    model.error.diagonal().real().maxCoeff(&weakest);
    for (int tree = 0; tree < trees; ++tree) {
        plan_tree(model.error,
                  static_cast<int>(weakest + tree) % plan.tx,
                  plan.width > 1 ? 2 : 1,
                  plan.step_energy,
                  plan.trees[tree]);
    }
}

void plan_depth_first(const linear_model& model, const constellation& points, search_plan& plan)
{
    plan_filter(model, points, plan);
    plan_tree(model.error, 0, 0, plan.step_energy, plan.trees[0]);
}

} // namespace gr::mimo
