// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/blind/separation.h>

#include "coding/modes.h"
#include "estimation/blind/channel_search.h"
#include "support/maths.h"

#include <algorithm>

namespace gr::mimo::blind {
namespace {

//! Starts each stream's rate and phase from the line in the spectrum of its fourth power.
void find_drift(const planar& data, const constellation& points, channel_fit& fit)
{
    const linear_model model(fit.channel, fit.noise);
    const std::size_t length = data.length();
    const int order = 2 * points.axes();
    std::vector<std::complex<double>> powers(length);
    for (Eigen::Index t = 0; t < fit.channel.cols(); ++t) {
        for (std::size_t n = 0; n < length; ++n) {
            std::complex<double> value;
            for (Eigen::Index r = 0; r < fit.channel.rows(); ++r) {
                value += model.filter(t, r) * std::complex<double>(data.at(r, n));
            }
            value *= value;
            powers[n] = order == 2 ? value : -value * value;
        }
        // Up to half a turn over the block, in steps of a quarter of the line's width.
        std::complex<double> strongest;
        for (int step = -2 * order; step <= 2 * order; ++step) {
            const double cycles = step / (4.0 * static_cast<double>(length));
            const std::complex<double> factor = turn(-cycles);
            std::complex<double> phasor = turn(cycles * static_cast<double>(length - 1) / 2);
            std::complex<double> line;
            for (std::size_t n = 0; n < length; ++n, phasor *= factor) {
                line += powers[n] * phasor;
            }
            if (std::norm(line) > std::norm(strongest)) {
                strongest = line;
                fit.rates[t] = two_pi * cycles / order;
            }
        }
        fit.channel.col(t) *= std::polar(1.0, std::arg(strongest) / order);
    }
}

channel_fit search_fit(block_estimator& block,
                       const constellation& points,
                       const separation_config& config,
                       const small_matrix& first)
{
    const unknowns free{
        true, true, config.drift ? 1 / static_cast<double>(block.data().length()) : 0};
    channel_search search(block, points, config.tx, false);
    search.begin(free, std::nullopt);
    search.try_channel(first, 50);
    for (int round = 0; round < std::ceil(config.effort * config.tx); ++round) {
        if (config.drift) {
            channel_fit turning = block.start_from(round == 0 ? first : search.best().channel);
            find_drift(block.data(), points, turning);
            search.climb(turning, 50);
        }
        search.try_detours(8);
    }
    channel_fit fit = search.best();
    block.converge(fit, free, 10, 2);
    return fit;
}

} // namespace

separation separate(span<const gr_complex> received,
                    int rx,
                    const separation_config& config,
                    span<const gr_complex> start)
{
    const int tx = config.tx;
    require_format_1_constellation(config.constellation);
    const constellation points(config.constellation);
    require_choice("method", config.method, {"default", "published", "ica"});
    const bool published = config.method == "published";
    const bool ica_alone = config.method == "ica";
    require_range("tx", tx, 1, max_antennas);
    require_range("rx", rx, 1, max_antennas);
    require_enough_antennas(tx, rx);
    require_range("effort", config.effort, 0.0, 100.0);
    require_range("iterations", config.iterations, 1, 1000);
    const std::size_t length = received.size() / rx;
    require(length >= 4 * static_cast<std::size_t>(tx) && length <= 65536,
            "received has ",
            length,
            " symbols: with tx=",
            tx,
            " it needs ",
            4 * tx,
            " to 65536");
    require(start.empty() || (start.size() == static_cast<std::size_t>(rx) * tx &&
                              std::all_of(start.begin(), start.end(), is_usable)),
            "start must be a finite [rx, tx]");

    separation result{std::vector<gr_complex>(rx * tx),
                      std::vector<gr_complex>(tx * length),
                      std::vector<float>(tx)};
    block_estimator block(points, tx, false);
    block.load(received, rx);
    if (block.silent()) {
        return result;
    }
    channel_fit fit =
        block.start_from(start.empty() ? ica(block.data(), tx, points.axes() == 1).estimate()
                                       : small_matrix(to_matrix(start, rx, tx) / block.scale()));
    if (config.method == "default") {
        fit = search_fit(block, points, config, fit.channel);
    } else {
        block.converge(fit, {false, true, 0}, 3, 1);
        planar llrs;
        for (int iteration = 0; published && iteration < config.iterations; ++iteration) {
            block.detect_exactly(fit, nullptr, 30, llrs);
            block.improve_from_bits(fit, {}, llrs);
        }
    }

    const linear_model inverse(fit.channel, 0);
    for (int t = 0; t < tx; ++t) {
        result.drift[t] = static_cast<float>(fit.rates[t] / two_pi);
        for (std::size_t n = 0; n < length; ++n) {
            gr_complex& symbol = result.symbols[t * length + n];
            symbol = ica_alone ? gr_complex{} : block.means().at(t, n);
            for (int r = 0; ica_alone && r < rx; ++r) {
                symbol += static_cast<gr_complex>(inverse.filter(t, r)) * block.data().at(r, n);
            }
        }
    }
    from_matrix(fit.channel * block.scale(), result.channel);
    result.noise_variance = fit.noise * block.scale() * block.scale();
    return result;
}

} // namespace gr::mimo::blind
