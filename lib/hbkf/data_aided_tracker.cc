// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/hbkf/data_aided_tracker.h>

#include "support/maths.h"
#include "support/require.h"

#include <algorithm>
#include <array>

namespace gr::mimo::hbkf {
namespace {

//! Below this correlation with the last block, one round of decisions is not enough.
constexpr double stale_correlation = 0.99;

bool is_pilot(gr_complex known)
{
    return known != gr_complex{};
}

} // namespace

data_aided_tracker::data_aided_tracker(const tracker_config& config, int tx)
    : d_tracker(config),
      d_code(tx),
      d_published(config.method == "published")
{
}

std::size_t data_aided_tracker::count(const codewords& block) const
{
    const std::size_t carriers = d_tracker.config().carriers.size();
    const std::size_t cells = block.known.size() / d_code.symbols();
    require(block.rx > 0 && cells > 0 && cells % carriers == 0 &&
                block.received.size() == cells * d_code.slots() * block.rx,
            "received must be [codeword, ",
            carriers,
            " carriers, ",
            d_code.slots(),
            " slots, rx], and known [codeword, carrier, ",
            d_code.symbols(),
            " symbols]");
    const std::size_t tracked = d_tracker.current().response.size();
    require(tracked == 0 || tracked == d_tracker.current().variance.size() * block.rx * d_code.tx(),
            "received has rx=",
            block.rx,
            ", unlike earlier blocks: reset the tracker first");
    return cells;
}

const estimate& data_aided_tracker::update_from_pilots(const codewords& block, double elapsed)
{
    observation seen;
    seen.elapsed = elapsed;
    assume_pilots(block);
    observe(block, seen);
    return absorb(std::move(seen), {});
}

const estimate&
data_aided_tracker::update(const codewords& block, const constellation& points, double elapsed)
{
    if (std::all_of(block.known.begin(), block.known.end(), is_pilot)) {
        return update_from_pilots(block, elapsed);
    }
    const estimate& last = d_tracker.current();
    const bool first = last.response.empty();
    const bool stale = first || d_published || std::pow(last.rho, elapsed) < stale_correlation;
    const bool has_pilots = std::any_of(block.known.begin(), block.known.end(), is_pilot);
    require(has_pilots || !first, "known holds no pilots: the first block needs some");

    observation seen;
    seen.elapsed = elapsed;
    if (stale && has_pilots) {
        assume_pilots(block);
        observe(block, seen);
        detect_with(tracker(d_tracker).update(seen), block, points);
    } else if (stale && !d_published) {
        detect_with(extrapolate(elapsed), block, points);
    } else {
        detect_with(last, block, points);
    }
    observe(block, seen);

    const redetection redetect = [&](const estimate& provisional, observation& again) {
        detect_with(provisional, block, points);
        observe(block, again);
    };
    return absorb(std::move(seen), stale ? redetect : redetection{});
}

const estimate& data_aided_tracker::absorb(observation seen, const redetection& redetect)
{
    constexpr double forgetting = 0.7;
    const std::vector<gr_complex> before = d_tracker.current().response;
    const auto elapsed = static_cast<float>(seen.elapsed);
    const estimate& after = d_tracker.update(std::move(seen), redetect);
    if (before.empty()) {
        d_trend.assign(after.response.size(), {});
        d_carried = 0;
        d_trend_energy = 0;
        return after;
    }
    d_trend.resize(before.size());
    d_carried *= forgetting;
    d_trend_energy *= forgetting;
    const std::size_t pairs = before.size() / after.variance.size();
    for (const int carrier : d_tracker.config().carriers) {
        const std::size_t first = wrap(carrier, d_tracker.config().fft_size) * pairs;
        for (std::size_t i = first; i < first + pairs; ++i) {
            const gr_complex change = (after.response[i] - before[i]) / elapsed;
            d_carried += (change * std::conj(d_trend[i])).real();
            d_trend_energy += std::norm(d_trend[i]);
            d_trend[i] = change;
        }
    }
    return after;
}

estimate data_aided_tracker::extrapolate(double elapsed) const
{
    // Real fading is smooth, which an AR(1) prediction cannot use. First decisions can.
    estimate ahead = d_tracker.current();
    const double share = d_trend_energy > 0 ? std::clamp(d_carried / d_trend_energy, 0.0, 1.0) : 0;
    for (std::size_t i = 0; i < std::min(d_trend.size(), ahead.response.size()); ++i) {
        ahead.response[i] += static_cast<float>(share * elapsed) * d_trend[i];
    }
    return ahead;
}

const detection& data_aided_tracker::detect(const codewords& block, const constellation& points)
{
    require(!d_tracker.current().response.empty(),
            "there is no channel estimate yet: update first");
    detect_with(d_tracker.current(), block, points);
    return d_detection;
}

void data_aided_tracker::agreement(const codewords& block, span<gr_complex> products) const
{
    const tracker_config& config = d_tracker.config();
    const estimate& channel = d_tracker.current();
    const std::size_t pairs = static_cast<std::size_t>(block.rx) * d_code.tx();
    require(products.size() == count(block) && products.size() == d_detection.gains.size(),
            "products must be [codeword, carrier], for the block that was last detected");
    std::vector<gr_complex> sum(pairs);
    for (std::size_t cell = 0; cell < products.size(); ++cell) {
        const int bin = wrap(config.carriers[cell % config.carriers.size()], config.fft_size);
        std::fill(sum.begin(), sum.end(), gr_complex{});
        correlate(block, cell, sum);
        gr_complex product;
        for (std::size_t pair = 0; pair < pairs; ++pair) {
            product += sum[pair] * std::conj(channel.response[bin * pairs + pair]);
        }
        products[cell] = product * precision(channel, bin);
    }
}

float data_aided_tracker::precision(const estimate& channel, int bin) const
{
    // The error in the estimate, times unit power from each antenna, acts as more noise.
    const float noise = static_cast<float>(channel.noise_variance) +
                        static_cast<float>(d_code.tx()) * channel.variance[bin];
    return std::isnormal(noise) ? 1 / noise : 0;
}

//! Adds Y E[X]^H of one codeword on one carrier to `sum`, and returns the factor in E[X X^H].
float data_aided_tracker::correlate(const codewords& block,
                                    std::size_t cell,
                                    span<gr_complex> sum) const
{
    const std::size_t symbols = d_code.symbols();
    const std::size_t values = static_cast<std::size_t>(block.rx) * d_code.slots();
    std::array<gr_complex, ofdm::space_time_code::max_symbols> means;
    float energy = 0;
    for (std::size_t i = 0; i < symbols; ++i) {
        means[i] = d_detection.symbols[cell * symbols + i].mean;
        energy += d_detection.symbols[cell * symbols + i].energy;
    }
    if (energy > 0) {
        d_code.correlate(block.received.subspan(cell * values, values), means, sum);
    }
    return d_code.energy() * energy;
}

void data_aided_tracker::assume_pilots(const codewords& block)
{
    d_detection.symbols.resize(count(block) * d_code.symbols());
    for (std::size_t i = 0; i < d_detection.symbols.size(); ++i) {
        d_detection.symbols[i] = {block.known[i], std::norm(block.known[i])};
    }
    // Unknown data on the same carrier would disturb a codeword's other symbols.
    for (auto cell = d_detection.symbols.begin(); cell != d_detection.symbols.end();
         cell += d_code.symbols()) {
        const auto end = cell + d_code.symbols();
        if (std::any_of(cell, end, [](const soft_symbol& symbol) { return symbol.energy == 0; })) {
            std::fill(cell, end, soft_symbol{});
        }
    }
}

void data_aided_tracker::detect_with(const estimate& channel,
                                     const codewords& block,
                                     const constellation& points)
{
    const tracker_config& config = d_tracker.config();
    const std::size_t cells = count(block);
    const std::size_t symbols = d_code.symbols();
    const std::size_t pairs = static_cast<std::size_t>(block.rx) * d_code.tx();
    const std::size_t values = static_cast<std::size_t>(block.rx) * d_code.slots();
    d_detection.matched.resize(cells * symbols);
    d_detection.symbols.resize(cells * symbols);
    d_detection.gains.resize(cells);

    for (std::size_t cell = 0; cell < cells; ++cell) {
        const int bin = wrap(config.carriers[cell % config.carriers.size()], config.fft_size);
        const float variance = channel.variance[bin];
        const auto matched = span<gr_complex>(d_detection.matched).subspan(cell * symbols, symbols);
        const float gain =
            d_code.combine(block.received.subspan(cell * values, values),
                           span<const gr_complex>(channel.response).subspan(bin * pairs, pairs),
                           matched);
        const float precision = this->precision(channel, bin);
        // (72), the divisor of the published detector (71).
        const float zeta = gain + d_code.energy() * static_cast<float>(pairs) * variance;
        d_detection.gains[cell] = gain * precision;

        for (std::size_t i = 0; i < symbols; ++i) {
            const gr_complex value = is_usable(matched[i]) ? matched[i] : gr_complex{};
            gr_complex sure = block.known[cell * symbols + i];
            if (!is_pilot(sure) && d_published && zeta > 0) {
                sure = points.nearest(value / zeta);
            }
            matched[i] = value * precision;
            d_detection.symbols[cell * symbols + i] =
                is_pilot(sure) ? soft_symbol{sure, std::norm(sure)}
                               : points.expect(matched[i], gain * precision);
        }
    }
}

void data_aided_tracker::observe(const codewords& block, observation& seen) const
{
    // X X^H is a multiple of I, so the M-step H = (sum Y E[X]^H) (sum E[X X^H])^-1 needs one
    // weight per carrier.
    const std::size_t carriers = d_tracker.config().carriers.size();
    const std::size_t symbols = d_code.symbols();
    const std::size_t pairs = static_cast<std::size_t>(block.rx) * d_code.tx();
    seen.rx = block.rx;
    seen.tx = d_code.tx();
    seen.values.assign(carriers * pairs, {});
    seen.weights.assign(carriers, 0);

    for (std::size_t cell = 0; cell * symbols < d_detection.symbols.size(); ++cell) {
        const std::size_t k = cell % carriers;
        seen.weights[k] +=
            correlate(block, cell, span<gr_complex>(seen.values).subspan(k * pairs, pairs));
    }
    for (std::size_t i = 0; i < seen.values.size(); ++i) {
        if (const float weight = seen.weights[i / pairs]; weight > 0) {
            seen.values[i] /= weight;
        }
    }
}

} // namespace gr::mimo::hbkf
