// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/detection/detector.h>

#include "detection/planner.h"
#include "detection/sphere.h"
#include "support/maths.h"
#include "support/require.h"
#include "support/vector_maths.h"

#include <algorithm>

namespace gr::mimo {

struct detector::state {
    enum kind : std::uint8_t { layered, sphere, published, mmse, zero_forcing };

    explicit state(const detector_config& config)
        : points(config.constellation),
          method(static_cast<kind>(require_choice(
              "method", config.method, {"default", "sphere", "published", "mmse", "zf"}))),
          width(config.width),
          clip(static_cast<float>(config.clip))
    {
    }

    void plan_linear(const small_matrix& channel, const linear_model& model);
    void detect_linear(bool has_priors);
    void detect_piece(bool has_priors);

    constellation points;
    kind method;
    int width;
    float clip;
    search_plan plan;
    //! The linear methods see each stream as matched = filter y, with this gain.
    std::array<float, max_antennas> gains{};
    std::array<bool, max_antennas> carried{};
    planar received;
    planar priors;
    planar llrs;
};

void detector::state::plan_linear(const small_matrix& channel, const linear_model& model)
{
    // Zero forcing is MMSE estimation that expects next to no noise.
    const small_matrix filter = method == mmse ? model.filter : linear_model(channel, 0).filter;
    const small_matrix through = times(filter, channel);
    plan.tx = static_cast<int>(channel.cols());
    plan.rx = static_cast<int>(channel.rows());
    for (int t = 0; t < plan.tx; ++t) {
        const double own = through(t, t).real();
        const double disturbance = through.row(t).squaredNorm() - std::norm(through(t, t)) +
                                   model.noise * filter.row(t).squaredNorm();
        const double precision = disturbance > 0 ? own / disturbance : 0;
        gains[t] = static_cast<float>(own * precision);
        for (int r = 0; r < plan.rx; ++r) {
            plan.filter[t][r] = static_cast<gr_complex>(filter(t, r) * precision);
        }
    }
}

void detector::state::detect_linear(bool has_priors)
{
    const auto bits = static_cast<std::size_t>(points.bits());
    llrs.reset(plan.tx * bits, received.length());
    std::array<float, 6> given{};
    std::array<float, 6> found{};
    for (int t = 0; t < plan.tx; ++t) {
        for (std::size_t n = 0; n < received.length(); ++n) {
            gr_complex matched;
            for (int r = 0; r < plan.rx; ++r) {
                matched += plan.filter[t][r] * received.at(r, n);
            }
            for (std::size_t bit = 0; has_priors && bit < bits; ++bit) {
                given[bit] = priors.row(t * bits + bit)[n];
            }
            points.demap(is_usable(matched) ? matched : gr_complex{},
                         gains[t],
                         found,
                         {given.data(), has_priors ? bits : 0});
            for (std::size_t bit = 0; bit < bits; ++bit) {
                llrs.row(t * bits + bit)[n] = found[bit];
            }
        }
    }
}

void detector::state::detect_piece(bool has_priors)
{
    constexpr long most_nodes = 2000000;
    const layered_input input{&received, has_priors ? &priors : nullptr};
    if (method == layered) {
        layered_llrs(plan, input, llrs);
    } else if (method == sphere || method == published) {
        sphere_llrs(plan, input, clip, most_nodes, llrs);
    } else {
        detect_linear(has_priors);
    }
}

detector::detector(const detector_config& config) : d_state(std::make_unique<state>(config))
{
    require_range("width", config.width, 1, 8);
    require_range("clip", config.clip, 1e-3, 1e30);
}

detector::~detector() = default;

int detector::bits() const
{
    return d_state->points.bits();
}

void detector::set_channel(span<const gr_complex> channel, int rx, int tx, double noise_variance)
{
    require(tx >= 1 && tx <= max_antennas && rx >= 1 && rx <= max_antennas &&
                channel.size() == static_cast<std::size_t>(rx) * tx,
            "channel must be [rx, tx], with 1 to ",
            max_antennas,
            " antennas at each end");
    require_enough_antennas(tx, rx);
    require(noise_variance >= 0 && std::isfinite(noise_variance),
            "noise_variance=",
            noise_variance,
            " must not be negative");
    state& own = *d_state;
    const bool usable = std::all_of(channel.begin(), channel.end(), is_usable);
    const small_matrix matrix = usable ? to_matrix(channel, rx, tx) : small_matrix::Zero(rx, tx);
    const linear_model model(matrix, noise_variance);
    for (int t = 0; t < tx; ++t) {
        own.carried[t] = matrix.col(t).squaredNorm() > 1e-8 * model.noise;
    }
    if (own.method == state::layered) {
        plan_search(model, own.points, tx, own.width, own.plan);
    } else if (own.method == state::sphere || own.method == state::published) {
        plan_depth_first(model, own.points, own.plan);
    } else {
        own.plan_linear(matrix, model);
    }
}

void detector::detect(span<const gr_complex> received, span<const float> priors, span<float> llrs)
{
    constexpr std::size_t piece = 256;
    state& own = *d_state;
    require(own.plan.tx > 0, "set the channel first");
    const std::size_t length = received.size() / own.plan.rx;
    const std::size_t rows = static_cast<std::size_t>(own.plan.tx) * bits();
    require(received.size() == length * own.plan.rx && llrs.size() == length * rows &&
                (priors.empty() || priors.size() == llrs.size()),
            "received must be [rx, time], and priors and llrs [time, tx, bit]");
    const float clip = own.clip;

    for (std::size_t first = 0; first < length; first += piece) {
        const std::size_t count = std::min(piece, length - first);
        own.received.load(received, own.plan.rx, first, count);
        if (!priors.empty()) {
            own.priors.reset(rows, count);
            for (std::size_t i = 0; i < count * rows; ++i) {
                own.priors.row(i % rows)[i / rows] = bounded_llr(priors[first * rows + i], 1e3F);
            }
        }
        own.detect_piece(!priors.empty());
        const std::size_t stride = own.llrs.stride();
        for (int t = 0; t < own.plan.tx; ++t) {
            bound_llrs({own.llrs.row(t * bits()), bits() * stride}, own.carried[t] ? 1 : 0, clip);
        }
        interleave(own.llrs, llrs.subspan(first * rows, count * rows));
    }
}

} // namespace gr::mimo
