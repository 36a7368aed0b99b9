// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/channel/fading.h>

#include "channel/scattering.h"
#include "support/require.h"

#include <algorithm>
#include <array>

namespace gr::mimo::channel {
namespace {

void check_fading(const fading_config& config, std::size_t paths)
{
    require_range("tx", config.tx, 1, max_antennas);
    require_range("rx", config.rx, 1, max_antennas);
    require_choice("fading", config.fading, {"static", "block", "ar1", "jakes", "replay"});
    require_range("rho", config.rho, 0.0, 1.0);
    require_range("block_length", config.block_length, 1, std::numeric_limits<int>::max());
    require_range("rician_k", config.rician_k, 0.0, 1e9);
    require_range("line_of_sight_doppler", config.line_of_sight_doppler, -1.0, 1.0);
    const auto square = [](const std::vector<gr_complex>& mixing, std::size_t size) {
        return mixing.empty() || mixing.size() == size * size;
    };
    require(square(config.tx_mixing, config.tx), "tx_mixing must be tx by tx");
    require(square(config.rx_mixing, config.rx), "rx_mixing must be rx by rx");
    if (config.fading == "replay") {
        require(!config.snapshots.empty() &&
                    config.snapshots.size() % (paths * config.rx * config.tx) == 0,
                "snapshots must be [snapshot, path, rx, tx]");
        return;
    }
    require(config.powers.size() == paths,
            "powers has ",
            config.powers.size(),
            " values for ",
            paths,
            " delays");
    for (const double power : config.powers) {
        require_range("powers", power, 0.0, 1e9);
    }
}

//! Multiplies each of the vectors in `values`, whose entries lie `stride` apart, by `mixing`.
void mix(const std::vector<gr_complex>& mixing,
         std::size_t size,
         std::size_t stride,
         span<gr_complex> values)
{
    for (std::size_t block = 0; block < values.size() && !mixing.empty(); block += size * stride) {
        for (std::size_t first = block; first < block + stride; ++first) {
            std::array<gr_complex, max_antennas> mixed{};
            for (std::size_t i = 0; i < size * size; ++i) {
                mixed[i / size] += mixing[i] * values[first + i % size * stride];
            }
            for (std::size_t i = 0; i < size; ++i) {
                values[first + i * stride] = mixed[i];
            }
        }
    }
}

} // namespace

fading::fading(const fading_config& config, int paths) : d_config(config)
{
    require_range("paths", paths, 1, 1024);
    check_fading(config, paths);
    set_doppler(config.doppler);
    d_next.resize(static_cast<std::size_t>(paths) * config.rx * config.tx);

    splitmix64 random(config.seed);
    if (config.fading == "jakes") {
        d_scattering = std::make_unique<jakes_scattering>(d_next.size(), random());
    } else if (config.fading != "replay") {
        const double rho =
            config.fading == "ar1" ? config.rho : static_cast<double>(config.fading == "static");
        d_scattering = std::make_unique<autoregressive_scattering>(d_next.size(), rho, random());
    }

    // One plane wave between two linear arrays, at random angles: a matrix of rank one.
    const double phase = random.uniform();
    const double rx_step = random.uniform();
    const double tx_step = random.uniform();
    for (int r = 0; r < config.rx; ++r) {
        for (int t = 0; t < config.tx; ++t) {
            d_line_of_sight.emplace_back(turn(phase + r * rx_step + t * tx_step));
        }
    }
    draw(0);
}

fading::~fading() = default;

void fading::set_doppler(double doppler)
{
    require_range("doppler", doppler, 0.0, 0.1);
    d_config.doppler = doppler;
}

void fading::draw(std::int64_t elapsed)
{
    if (d_scattering) {
        const double cycles = d_config.doppler * static_cast<double>(elapsed);
        d_scattering->advance(cycles, d_next);
        d_sight_cycles += d_config.fading == "jakes" ? d_config.line_of_sight_doppler * cycles : 0;
        shape();
        return;
    }
    // Turning round at the ends avoids a jump from the last snapshot to the first.
    const std::size_t last = d_config.snapshots.size() / d_next.size() - 1;
    const std::size_t position = d_snapshot++ % std::max<std::size_t>(2 * last, 1);
    std::copy_n(&d_config.snapshots[std::min(position, 2 * last - position) * d_next.size()],
                d_next.size(),
                d_next.begin());
}

void fading::shape()
{
    mix(d_config.tx_mixing, d_config.tx, 1, d_next);
    mix(d_config.rx_mixing, d_config.rx, d_config.tx, d_next);
    const std::size_t pairs = d_line_of_sight.size();
    const auto steady = static_cast<float>(d_config.rician_k / (1 + d_config.rician_k));
    const gr_complex sight = std::sqrt(steady) * static_cast<gr_complex>(turn(d_sight_cycles));
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        d_next[pair] = std::sqrt(1 - steady) * d_next[pair] + sight * d_line_of_sight[pair];
    }
    for (std::size_t i = 0; i < d_next.size(); ++i) {
        d_next[i] *= static_cast<float>(std::sqrt(d_config.powers[i / pairs]));
    }
}

const fading::segment& fading::reach(std::int64_t sample)
{
    require(sample >= d_segment.start,
            "sample=",
            sample,
            " lies in the past: time only moves forwards");
    while (sample >= d_segment.end) {
        const bool jakes = d_config.fading == "jakes";
        // A straight line over a hundredth of a cycle is within -65 dB of the sinusoids.
        const std::int64_t length = jakes ? static_cast<std::int64_t>(std::clamp(
                                                0.01 / (d_config.doppler + 1e-12), 1.0, 1024.0))
                                          : d_config.block_length;
        d_segment.start = d_segment.end;
        d_segment.end += length;
        d_segment.gains = d_next;
        draw(length);
        d_segment.slopes.resize(d_next.size());
        for (std::size_t i = 0; i < d_next.size() && (jakes || (!d_scattering && d_config.glide));
             ++i) {
            d_segment.slopes[i] = (d_next[i] - d_segment.gains[i]) / static_cast<float>(length);
        }
    }
    return d_segment;
}

std::vector<gr_complex> fading::at(std::int64_t sample)
{
    std::vector<gr_complex> gains = reach(sample).gains;
    for (std::size_t i = 0; i < gains.size(); ++i) {
        gains[i] += static_cast<float>(sample - d_segment.start) * d_segment.slopes[i];
    }
    return gains;
}

} // namespace gr::mimo::channel
