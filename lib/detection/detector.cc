// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/detection/detector.h>

#include "detection/cell_search.h"
#include "detection/planner.h"
#include "detection/sphere.h"
#include "support/maths.h"
#include "support/require.h"
#include "support/vector_maths.h"

#include <algorithm>

namespace gr::mimo {
namespace {

//! The vectors that are detected together.
constexpr std::size_t piece = 256;

void check_channel(int rx, int tx, double noise_variance)
{
    require(tx >= 1 && tx <= max_antennas && rx >= 1 && rx <= max_antennas,
            "channel must be [rx, tx], with 1 to ",
            max_antennas,
            " antennas at each end");
    require_enough_antennas(tx, rx);
    require(noise_variance >= 0 && std::isfinite(noise_variance),
            "noise_variance=",
            noise_variance,
            " must be finite and not negative");
}

} // namespace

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

    bool linear() const { return method == mmse || method == zero_forcing; }
    //! The search that shares one plan among its lanes ends at 64-QAM.
    bool shares_plan() const { return !linear() && (method != layered || points.levels() <= 8); }

    //! Loads a piece of the input, has `find` fill `llrs` for it, and stores those.
    template <typename Find>
    void by_pieces(span<const gr_complex> samples,
                   span<const float> given,
                   span<float> found,
                   std::size_t most,
                   const Find& find);
    void detect_planned(bool has_priors);
    //! `channels` is [time, rx, tx], or [rx, tx] for all times.
    void detect_cells(span<const gr_complex> channels, bool has_priors);
    void plan_for(span<const gr_complex> gains);

    constellation points;
    kind method;
    int width;
    float clip;
    int rx = 0;
    int tx = 0;
    double noise = 0;
    scratch<gr_complex> channel;
    search_plan plan;
    std::array<bool, max_antennas> carried{};
    planar received;
    planar priors;
    planar llrs;
};

void detector::state::plan_for(span<const gr_complex> gains)
{
    const bool usable = std::all_of(gains.begin(), gains.end(), is_usable);
    const small_matrix matrix = usable ? to_matrix(gains, rx, tx) : small_matrix::Zero(rx, tx);
    const linear_model model(matrix, noise);
    for (int t = 0; t < tx; ++t) {
        carried[t] = matrix.col(t).squaredNorm() > 1e-8 * model.noise;
    }
    if (method == layered) {
        plan_search(model, points, tx, width, plan);
    } else {
        plan_depth_first(model, points, plan);
    }
}

void detector::state::detect_planned(bool has_priors)
{
    constexpr long most_nodes = 2000000;
    const layered_input input{&received, has_priors ? &priors : nullptr};
    if (method == layered) {
        layered_llrs(plan, input, llrs);
    } else {
        sphere_llrs(plan, input, clip, most_nodes, llrs);
    }
    for (int t = 0; t < tx; ++t) {
        bound_llrs(
            {llrs.row(t * points.bits()), points.bits() * llrs.stride()}, carried[t] ? 1 : 0, clip);
    }
}

void detector::state::detect_cells(span<const gr_complex> channels, bool has_priors)
{
    const std::size_t pairs = static_cast<std::size_t>(rx) * tx;
    const std::size_t count = received.length();
    planar gains;
    planar precision;
    gains.reset(2 * pairs, count);
    precision.reset(1, count);
    for (std::size_t n = 0; n < count; ++n) {
        const auto own = channels.subspan(channels.size() > pairs ? n * pairs : 0, pairs);
        double power = 0;
        for (const gr_complex gain : own) {
            power += std::norm(std::complex<double>(gain));
        }
        if (!(power > 1e-60) || !std::all_of(own.begin(), own.end(), is_usable)) {
            continue;
        }
        // At unit power the kernel's floats hold any scale of the input.
        const auto scale = static_cast<float>(1 / std::sqrt(power));
        for (std::size_t pair = 0; pair < pairs; ++pair) {
            gains.set(pair, n, scale * own[pair]);
        }
        for (std::size_t row = 0; row < received.rows(); ++row) {
            received.row(row)[n] *= scale;
        }
        precision.row(0)[n] = static_cast<float>(1 / std::max(noise / power, 1e-9));
    }
    const cell_input input{rx,
                           tx,
                           count,
                           received.view(),
                           gains.view(),
                           precision.row(0),
                           has_priors ? &priors : nullptr};
    if (linear()) {
        filter_cells(input, points, method == mmse, llrs);
    } else {
        search_cells(input, points, llrs);
    }
    bound_llrs(llrs.all(), 1, clip);
}

template <typename Find>
void detector::state::by_pieces(span<const gr_complex> samples,
                                span<const float> given,
                                span<float> found,
                                std::size_t most,
                                const Find& find)
{
    const std::size_t length = samples.size() / rx;
    const std::size_t rows = static_cast<std::size_t>(tx) * points.bits();
    require(samples.size() == length * rx && found.size() == length * rows &&
                (given.empty() || given.size() == found.size()),
            "received must be [rx, time], and priors and llrs [time, tx, bit]");
    for (std::size_t first = 0; first < length; first += most) {
        const std::size_t count = std::min(most, length - first);
        received.load(samples, rx, first, count);
        if (!given.empty()) {
            priors.reset(rows, count);
            for (std::size_t i = 0; i < count * rows; ++i) {
                priors.row(i % rows)[i / rows] = bounded_llr(given[first * rows + i], 1e3F);
            }
        }
        find(first, count);
        interleave(llrs, found.subspan(first * rows, count * rows));
    }
}

detector::detector(const detector_config& config) : d_state(std::make_unique<state>(config))
{
    require_range("width", config.width, 1, 8);
    require_range("clip", config.clip, 1e-3, 1e30);
    require(config.width == 1 || config.method != "default" || d_state->shares_plan(),
            "width=",
            config.width,
            " must be 1 with 256qam");
}

detector::~detector() = default;

int detector::bits() const
{
    return d_state->points.bits();
}

void detector::set_channel(span<const gr_complex> channel, int rx, int tx, double noise_variance)
{
    check_channel(rx, tx, noise_variance);
    require(channel.size() == static_cast<std::size_t>(rx) * tx, "channel must be [rx, tx]");
    state& own = *d_state;
    std::tie(own.rx, own.tx, own.noise) = std::tie(rx, tx, noise_variance);
    own.channel.assign(channel.begin(), channel.end());
    if (own.shares_plan()) {
        own.plan_for(channel);
    }
}

void detector::detect(span<const gr_complex> received, span<const float> priors, span<float> llrs)
{
    state& own = *d_state;
    require(!own.channel.empty(), "set the channel first");
    own.by_pieces(received, priors, llrs, piece, [&](std::size_t, std::size_t) {
        if (own.shares_plan()) {
            own.detect_planned(!priors.empty());
        } else {
            own.detect_cells(own.channel, !priors.empty());
        }
    });
}

void detector::detect_each(span<const gr_complex> received,
                           span<const gr_complex> channels,
                           int rx,
                           int tx,
                           double noise_variance,
                           span<const float> priors,
                           span<float> llrs)
{
    check_channel(rx, tx, noise_variance);
    require(channels.size() == received.size() * tx, "channel must be [time, rx, tx]");
    state& own = *d_state;
    std::tie(own.rx, own.tx, own.noise) = std::tie(rx, tx, noise_variance);
    own.channel.clear();
    const std::size_t pairs = static_cast<std::size_t>(rx) * tx;
    const bool in_lanes = own.linear() || (own.method == state::layered && own.width == 1);
    own.by_pieces(
        received, priors, llrs, in_lanes ? piece : 1, [&](std::size_t first, std::size_t count) {
            const auto gains = channels.subspan(first * pairs, count * pairs);
            if (in_lanes) {
                own.detect_cells(gains, !priors.empty());
            } else {
                own.plan_for(gains);
                own.detect_planned(!priors.empty());
            }
        });
}

} // namespace gr::mimo
