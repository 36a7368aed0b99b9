// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/hbkf/data_aided_tracker.h>

#include "ofdm/orthogonal_design.h"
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

float energy_of(span<const gr_complex> values)
{
    float sum = 0;
    for (const gr_complex value : values) {
        sum += std::norm(value);
    }
    return sum;
}

//! The means of one codeword's symbols, times `scale`.
template <typename Design>
typename Design::symbol_array means_of(Design, const soft_symbol* symbols, float scale)
{
    typename Design::symbol_array means;
    for (std::size_t i = 0; i < means.size(); ++i) {
        means[i] = scale * symbols[i].mean;
    }
    return means;
}

} // namespace

data_aided_tracker::data_aided_tracker(const tracker_config& config, int tx)
    : d_tracker(config),
      d_code(tx),
      d_published(config.method == "published")
{
    for (const int carrier : config.carriers) {
        d_bins.push_back(wrap(carrier, config.fft_size));
    }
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
    for (const int bin : d_bins) {
        const std::size_t first = bin * pairs;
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
    const estimate& channel = d_tracker.current();
    require(products.size() == count(block) && products.size() == d_detection.gains.size(),
            "products must be [codeword, carrier], for the block that was last detected");
    const std::size_t rx = block.rx;
    const float scale = std::sqrt(d_code.energy());
    ofdm::with_design(d_code.tx(), [&](auto design) {
        const std::size_t pairs = rx * design.tx;
        for (std::size_t k = 0; k < d_bins.size(); ++k) {
            const gr_complex* gains = &channel.response[d_bins[k] * pairs];
            const float precision = this->precision(channel, d_bins[k]);
            for (std::size_t cell = k; cell < products.size(); cell += d_bins.size()) {
                const auto sent =
                    means_of(design, &d_detection.symbols[cell * design.symbols], scale);
                gr_complex product;
                for (std::size_t r = 0; r < rx; ++r) {
                    const auto row = design.correlate(&block.received[cell * pairs], sent, rx, r);
                    for (std::size_t t = 0; t < row.size(); ++t) {
                        product += row[t] * std::conj(gains[r * row.size() + t]);
                    }
                }
                products[cell] = product * precision;
            }
        }
    });
}

float data_aided_tracker::precision(const estimate& channel, int bin) const
{
    // The error in the estimate, times unit power from each antenna, acts as more noise.
    const float noise = static_cast<float>(channel.noise_variance) +
                        static_cast<float>(d_code.tx()) * channel.variance[bin];
    return std::isnormal(noise) ? 1 / noise : 0;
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
    const std::size_t cells = count(block);
    const std::size_t rx = block.rx;
    const float scale = std::sqrt(d_code.energy());
    d_detection.matched.resize(cells * d_code.symbols());
    d_detection.symbols.resize(cells * d_code.symbols());
    d_detection.gains.resize(cells);

    ofdm::with_design(d_code.tx(), [&](auto design) {
        const std::size_t pairs = rx * design.tx;
        for (std::size_t k = 0; k < d_bins.size(); ++k) {
            const auto response =
                span<const gr_complex>(channel.response).subspan(d_bins[k] * pairs, pairs);
            const float gain = d_code.energy() * energy_of(response);
            const float precision = this->precision(channel, d_bins[k]);
            // (72), the divisor of the published detector (71).
            const float zeta =
                gain + d_code.energy() * static_cast<float>(pairs) * channel.variance[d_bins[k]];

            for (std::size_t cell = k; cell < cells; cell += d_bins.size()) {
                d_detection.gains[cell] = gain * precision;
                std::size_t at = cell * design.symbols;
                for (const gr_complex sum :
                     design.combine(&block.received[cell * pairs], response.data(), rx)) {
                    const gr_complex value = is_usable(sum) ? scale * sum : gr_complex{};
                    gr_complex sure = block.known[at];
                    if (d_published && !is_pilot(sure) && zeta > 0) {
                        sure = points.nearest(value / zeta);
                    }
                    d_detection.matched[at] = value * precision;
                    d_detection.symbols[at++] =
                        is_pilot(sure) ? soft_symbol{sure, std::norm(sure)}
                                       : points.expect(value * precision, gain * precision);
                }
            }
        }
    });
}

void data_aided_tracker::observe(const codewords& block, observation& seen) const
{
    // X X^H is a multiple of I, so the M-step H = (sum Y E[X]^H) (sum E[X X^H])^-1 needs one
    // weight per carrier.
    const std::size_t rx = block.rx;
    const std::size_t cells = d_detection.symbols.size() / d_code.symbols();
    const float scale = std::sqrt(d_code.energy());
    seen.rx = block.rx;
    seen.tx = d_code.tx();
    seen.values.resize(d_bins.size() * rx * d_code.tx());
    seen.weights.resize(d_bins.size());

    ofdm::with_design(d_code.tx(), [&](auto design) {
        const std::size_t pairs = rx * design.tx;
        for (std::size_t i = 0; i < d_bins.size() * rx; ++i) {
            const std::size_t k = i / rx;
            std::array<gr_complex, decltype(design)::tx> sum{};
            float weight = 0;
            for (std::size_t cell = k; cell < cells; cell += d_bins.size()) {
                const soft_symbol* symbols = &d_detection.symbols[cell * design.symbols];
                if (symbols[0].energy > 0) {
                    const auto row = design.correlate(&block.received[cell * pairs],
                                                      means_of(design, symbols, scale),
                                                      rx,
                                                      i % rx);
                    std::transform(row.begin(), row.end(), sum.begin(), sum.begin(), std::plus{});
                    for (std::size_t s = 0; s < design.symbols; ++s) {
                        weight += d_code.energy() * symbols[s].energy;
                    }
                }
            }
            seen.weights[k] = weight;
            for (std::size_t t = 0; t < sum.size(); ++t) {
                seen.values[i * sum.size() + t] = weight > 0 ? sum[t] / weight : gr_complex{};
            }
        }
    });
}

} // namespace gr::mimo::hbkf
