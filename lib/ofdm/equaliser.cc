// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/equaliser.h"

#include "support/maths.h"

#include <algorithm>

namespace gr::mimo::ofdm {
namespace {

constexpr std::size_t widest_band = 64;
//! A path between taps leaks to both sides, so the taps reach this far beyond the prefix.
constexpr int tap_margin = 4;

//! The correlation per codeword that gives Jakes fading's over the time between updates.
double rho_for(const layout& frame_layout, double doppler)
{
    const ofdm_config& config = frame_layout.config();
    const int codewords = config.tracking == "data"
                              ? equaliser::longest_group / frame_layout.code().slots()
                              : config.pilot_interval;
    const double first_zero = 2.404;
    const double angle =
        std::min(two_pi * doppler * codewords * frame_layout.codeword_length(), first_zero);
    return std::min(std::pow(std::cyl_bessel_j(0, angle), 1.0 / codewords), 1 - 1e-6);
}

} // namespace

equaliser::equaliser(const layout& frame_layout)
    : d_layout(frame_layout),
      d_data_aided(frame_layout.config().tracking == "data"),
      d_agreement(frame_layout.bins().size()),
      d_decisions(frame_layout.known(0).size())
{
    const std::size_t carriers = d_layout.bins().size();
    const std::size_t bands = divide_up(carriers, widest_band);
    d_bands.reserve(bands);
    for (std::size_t i = 0; i < bands; ++i) {
        const std::size_t first = i * carriers / bands;
        d_bands.push_back(make_band(first, (i + 1) * carriers / bands - first));
    }
}

equaliser::band equaliser::make_band(std::size_t first, std::size_t count) const
{
    const ofdm_config& link = d_layout.config();
    const auto bins = span<const int>(d_layout.bins()).subspan(first, count);
    const int width = bins[count - 1] - bins[0] + 1;
    const int centre = bins[0] + width / 2;

    // A fifth of the tracker's bins stay empty, which confines a path's leakage to a few taps.
    hbkf::tracker_config config;
    config.fft_size = divide_up(width * 6, 5);
    config.first_tap = -tap_margin;
    config.taps = divide_up(link.cyclic_prefix * config.fft_size, link.fft_size) + 2 * tap_margin;
    for (const int bin : bins) {
        config.carriers.push_back(bin - centre);
    }
    config.method = link.method;
    if (link.doppler) {
        config.rho = rho_for(d_layout, *link.doppler);
    }
    if (link.method == "published") {
        config.noise_variance = 1; // each frame brings its own
    }
    return {first, count, centre, hbkf::data_aided_tracker(config, link.tx), {}, {}};
}

hbkf::codewords equaliser::part(const band& own,
                                span<const gr_complex> received,
                                span<const gr_complex> known) const
{
    const std::size_t values = static_cast<std::size_t>(d_layout.code().slots()) * d_rx;
    const std::size_t symbols = d_layout.code().symbols();
    return {d_rx,
            received.subspan(own.first * values, own.count * values),
            known.subspan(own.first * symbols, own.count * symbols)};
}

void equaliser::begin(span<const gr_complex> training, int rx, double noise_variance)
{
    d_rx = rx;
    d_group.assign(1, 0);
    if (d_layout.config().method == "published") {
        for (band& own : d_bands) {
            own.tracker.channel().reset(noise_variance);
        }
    }
    restart(training, d_layout.known(0));
}

void equaliser::restart(span<const gr_complex> received, span<const gr_complex> symbols)
{
    for (band& own : d_bands) {
        own.tracker.channel().reset();
        own.tracker.update_from_pilots(part(own, received, symbols));
    }
    d_moment = d_group.back();
}

span<const gr_complex>
equaliser::agreement(int codeword, span<const gr_complex> received, const constellation& points)
{
    for (band& own : d_bands) {
        const hbkf::codewords piece = part(own, received, d_layout.known(codeword));
        own.tracker.detect(piece, points);
        own.tracker.agreement(piece, span<gr_complex>(d_agreement).subspan(own.first, own.count));
    }
    return d_agreement;
}

void equaliser::add(int codeword, span<const gr_complex> received)
{
    if (d_bands[0].received.empty()) {
        d_group.clear();
    }
    d_group.push_back(codeword);
    for (band& own : d_bands) {
        const hbkf::codewords piece = part(own, received, d_layout.known(codeword));
        own.received.insert(own.received.end(), piece.received.begin(), piece.received.end());
        own.known.insert(own.known.end(), piece.known.begin(), piece.known.end());
    }
}

void equaliser::flush(const constellation& points, std::vector<float>& llrs)
{
    const double moment = (d_group.front() + d_group.back()) / 2.0;
    const bool updating = d_data_aided || d_layout.has_pilots(d_group.front());
    std::vector<const hbkf::detection*> detections;
    for (band& own : d_bands) {
        const hbkf::codewords group{d_rx, own.received, own.known};
        if (d_data_aided) {
            own.tracker.update(group, points, moment - d_moment);
        } else if (updating) {
            own.tracker.update_from_pilots(group, moment - d_moment);
        }
        detections.push_back(&own.tracker.detect(group, points));
    }
    d_moment = updating ? moment : d_moment;

    for (std::size_t member = 0; member < d_group.size(); ++member) {
        for (std::size_t i = 0; i < d_bands.size(); ++i) {
            collect(d_bands[i], *detections[i], member, points, llrs);
        }
    }
    for (band& own : d_bands) {
        own.received.clear();
        own.known.clear();
    }
}

void equaliser::collect(const band& own,
                        const hbkf::detection& found,
                        std::size_t member,
                        const constellation& points,
                        std::vector<float>& llrs)
{
    const std::size_t symbols = d_layout.code().symbols();
    const std::size_t bits = points.bits();
    std::size_t filled = llrs.size();
    llrs.resize(filled + own.count * symbols * bits);
    for (std::size_t k = 0; k < own.count; ++k) {
        const std::size_t cell = member * own.count + k;
        for (std::size_t i = 0; i < symbols; ++i) {
            const std::size_t at = cell * symbols + i;
            d_decisions[(own.first + k) * symbols + i] = found.symbols[at].mean;
            if (own.known[at] == gr_complex{}) {
                points.demap(
                    found.matched[at], found.gains[cell], span<float>(llrs).subspan(filled, bits));
                filled += bits;
            }
        }
    }
    llrs.resize(filled);
}

int equaliser::group_size(const constellation& points) const
{
    if (!d_data_aided) {
        return 1;
    }
    double change = 0;
    for (const band& own : d_bands) {
        change +=
            2 * (1 - own.tracker.channel().current().rho) / static_cast<double>(d_bands.size());
    }
    // Each further bit per symbol needs 3 dB more precision.
    const double tolerance = 0.08 / (1 << std::max(points.bits(), 2));
    const int longest = longest_group / d_layout.code().slots();
    // A long group hides fast fading from the tracker, so the longest needs a wide margin.
    if (d_layout.config().method == "default" && 2 * longest * change < tolerance / 3) {
        return 2 * longest;
    }
    return change * longest < tolerance ? longest
                                        : std::max(static_cast<int>(tolerance / change), 1);
}

std::vector<gr_complex> equaliser::response() const
{
    const int size = d_layout.config().fft_size;
    const std::size_t pairs = static_cast<std::size_t>(d_rx) * d_layout.code().tx();
    std::vector<gr_complex> response(size * pairs);
    int bin = d_layout.bins().front();
    for (const band& own : d_bands) {
        const hbkf::tracker& tracker = own.tracker.channel();
        for (; bin <= d_layout.bins()[own.first + own.count - 1]; ++bin) {
            std::copy_n(&tracker.current()
                             .response[wrap(bin - own.centre, tracker.config().fft_size) * pairs],
                        pairs,
                        &response[wrap(bin, size) * pairs]);
        }
    }
    return response;
}

std::vector<gr_complex> equaliser::equalised() const
{
    const std::size_t each = divide_up<std::size_t>(256, d_bands.size());
    std::vector<gr_complex> symbols;
    for (const band& own : d_bands) {
        const hbkf::detection& found = own.tracker.last_detection();
        for (std::size_t i = 0; i < std::min(each, found.matched.size()); ++i) {
            symbols.push_back(found.matched[i] /
                              std::max(found.gains[i / d_layout.code().symbols()], 1e-9F));
        }
    }
    return symbols;
}

double equaliser::noise_variance() const
{
    double total = 0;
    for (const band& own : d_bands) {
        total += own.tracker.channel().current().noise_variance;
    }
    return total / static_cast<double>(d_bands.size());
}

} // namespace gr::mimo::ofdm
