// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/space_time_tracker.h"

#include "support/maths.h"

#include <algorithm>

namespace gr::mimo::ofdm {
namespace {

constexpr std::size_t widest_band = 64;
//! A path between taps leaks to both sides, so the taps reach this far beyond the prefix.
constexpr int tap_margin = 4;
//! The squared change of a channel within a group, times the points of the constellation. That is
//! 17 dB under the signal with QPSK, and 6 dB less for each further bit on an axis.
constexpr double tolerated_change = 0.08;
//! A long group hides fast fading from the tracker, so the longest needs so wide a margin.
constexpr double still_margin = 6;

//! The correlation per block that gives Jakes fading's over the time between updates.
double rho_for(const layout& frame_layout, double doppler)
{
    const ofdm_config& config = frame_layout.config();
    const int blocks = config.tracking == "data"
                           ? space_time_tracker::longest_group / frame_layout.code().slots()
                           : config.pilot_interval;
    const double first_zero = 2.404;
    const double angle =
        std::min(two_pi * doppler * blocks * frame_layout.block_length(), first_zero);
    return std::min(std::pow(std::cyl_bessel_j(0, angle), 1.0 / blocks), 1 - 1e-6);
}

} // namespace

space_time_tracker::space_time_tracker(const layout& frame_layout)
    : d_layout(frame_layout),
      d_data_aided(frame_layout.config().tracking == "data")
{
    const planar& training = d_layout.known(0);
    hbkf::assume_pilots(d_layout.code(),
                        part(0, training, training, pilot_share::all),
                        d_layout.bins().size(),
                        d_training);
    const std::size_t carriers = d_layout.bins().size();
    const std::size_t count = divide_up(carriers, widest_band);
    for (std::size_t i = 0; i < count; ++i) {
        const std::size_t first = i * carriers / count;
        d_bands.push_back(make_band(first, (i + 1) * carriers / count - first));
    }
}

space_time_tracker::band space_time_tracker::make_band(std::size_t first, std::size_t count) const
{
    const ofdm_config& link = d_layout.config();
    const auto bins = span<const int>(d_layout.bins()).subspan(first, count);
    const int width = bins[count - 1] - bins[0] + 1;
    const int centre = bins[0] + width / 2;

    // A sixth of the tracker's bins stay empty, which confines a path's leakage to a few taps.
    hbkf::tracker_config config;
    config.fft_size = divide_up(width * 6, 5);
    config.first_tap = -tap_margin;
    config.watch_strays = false;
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
    return {first, count, std::make_unique<hbkf::joint_tracker>(config, link.tx)};
}

hbkf::block_rows space_time_tracker::part(std::size_t first,
                                          const planar& received,
                                          const planar& known,
                                          pilot_share pilots) const
{
    const std::size_t count = known.rows() / 2 / d_layout.code().symbols();
    const auto rx = static_cast<int>(received.rows() / 2 / (count * d_layout.code().slots()));
    return {rx, count, received.view(first), known.view(first), pilots};
}

scratch<gr_complex> space_time_tracker::rough_response(const planar& training)
{
    const std::vector<int>& bins = d_layout.bins();
    const hbkf::block_rows group = part(0, training, d_layout.known(0), pilot_share::all);
    hbkf::fit_channel(d_layout.code(), group, d_training, d_work);
    const int size = d_layout.config().fft_size;
    const std::size_t pairs = d_work.rows() / 2;
    scratch<gr_complex> response(size * pairs);
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        for (std::size_t k = 0; k < bins.size(); ++k) {
            response[(bins[k] & (size - 1)) * pairs + pair] = d_work.at(pair, k);
        }
    }
    return response;
}

void space_time_tracker::begin(const planar& training, double noise_variance)
{
    d_last = 0;
    start_from(training, d_layout.known(0), noise_variance);
}

void space_time_tracker::restart(const planar& received)
{
    d_work = d_layout.known(0);
    for (const band& own : d_bands) {
        const planar& means = own.tracker->last_decisions().means;
        for (std::size_t row = 0; row < d_work.rows(); ++row) {
            std::copy_n(means.row(means.rows() - d_work.rows() + row),
                        own.count,
                        d_work.row(row) + own.first);
        }
    }
    start_from(received, d_work, noise_variance());
}

void space_time_tracker::start_from(const planar& received,
                                    const planar& symbols,
                                    double noise_variance)
{
    for (band& own : d_bands) {
        own.tracker->start(noise_variance);
        own.tracker->update_from_pilots(part(own.first, received, symbols, pilot_share::all), 1);
    }
    d_moment = d_last;
}

bin_moments space_time_tracker::agreement(int block,
                                          const planar& received,
                                          const constellation& points,
                                          const carrier_rows& carriers)
{
    const pilot_share pilots = d_layout.has_pilots(block) ? pilot_share::some : pilot_share::none;
    bin_moments moments;
    for (band& own : d_bands) {
        const hbkf::block_rows group = part(own.first, received, d_layout.known(block), pilots);
        hbkf::measure_agreement(d_layout.code(),
                                group,
                                own.tracker->rows(),
                                own.tracker->detect(group, points),
                                d_work);
        carriers.add_moments(d_work, own.first, moments);
    }
    return moments;
}

void space_time_tracker::add(int block, const planar& received)
{
    if (d_received.rows() == 0) {
        d_first = block;
        d_has_pilots = false;
    }
    d_last = block;
    d_has_pilots = d_has_pilots || d_layout.has_pilots(block);
    d_received.append(received);
    d_known.append(d_layout.known(block));
}

void space_time_tracker::flush(const constellation& points, bool learn)
{
    const double moment = (d_first + d_last) / 2.0;
    for (band& own : d_bands) {
        const hbkf::block_rows group = part(
            own.first, d_received, d_known, d_has_pilots ? pilot_share::some : pilot_share::none);
        if (learn && d_data_aided) {
            own.tracker->update(group, points, moment - d_moment);
        } else if (learn && d_has_pilots) {
            own.tracker->update_from_pilots(group, moment - d_moment);
        }
        if (!learn || !d_data_aided) { // restart() needs decisions
            own.tracker->detect(group, points);
        }
    }
    d_moment = learn && (d_data_aided || d_has_pilots) ? moment : d_moment;
    d_received.reshape(0, 0);
    d_known.reshape(0, 0);
}

void space_time_tracker::fill(beliefs& state, std::size_t first, std::size_t count) const
{
    const grid& values = state.values;
    for (std::size_t symbol = first; symbol < first + count; ++symbol) {
        for (const band& own : d_bands) {
            const std::size_t cell = (symbol - values.first) * values.carriers() + own.first;
            state.channel.copy_columns(own.tracker->rows().response, 0, own.count, cell);
            std::copy_n(own.tracker->rows().quality.row(hbkf::channel_rows::precision),
                        own.count,
                        state.precision.row(0) + cell);
        }
    }
}

const beliefs& space_time_tracker::held()
{
    d_held.channel.reshape(d_bands[0].tracker->rows().response.rows(), d_layout.bins().size());
    d_held.precision.reshape(1, d_layout.bins().size());
    fill(d_held, 0, 1);
    return d_held;
}

int space_time_tracker::group_size(const constellation& points) const
{
    if (!d_data_aided) {
        return 1;
    }
    // Each further bit per symbol needs 3 dB more precision.
    const double tolerance = tolerated_change / (1 << std::max(points.bits(), 2));
    double pace = 0;
    for (const band& own : d_bands) {
        pace += 1 / own.tracker->still_blocks(tolerance);
    }
    const double still = static_cast<double>(d_bands.size()) / pace;
    const int longest = longest_group / d_layout.code().slots();
    if (d_layout.config().method == "default" && still > still_margin * longest) {
        return 2 * longest;
    }
    return still > longest ? longest : (still > 1 ? static_cast<int>(still) : 1);
}

scratch<gr_complex> space_time_tracker::response() const
{
    const int size = d_layout.config().fft_size;
    const std::size_t pairs = d_bands[0].tracker->rows().response.rows() / 2;
    scratch<gr_complex> response(size * pairs);
    for (const band& own : d_bands) {
        for (std::size_t k = 0; k < own.count; ++k) {
            for (std::size_t pair = 0; pair < pairs; ++pair) {
                response[wrap(d_layout.bins()[own.first + k], size) * pairs + pair] =
                    own.tracker->rows().response.at(pair, k);
            }
        }
    }
    for (std::size_t pair = 0; d_layout.config().null_dc && pair < pairs; ++pair) {
        const auto beside = [&](int bin) {
            return response[bin * pairs + pair] + response[(size - bin) * pairs + pair];
        };
        response[pair] = 0.75F * beside(1) - 0.3F * beside(2) + 0.05F * beside(3); // Lagrange's
    }
    return response;
}

double space_time_tracker::noise_variance() const
{
    double total = 0;
    for (const band& own : d_bands) {
        total += own.tracker->noise_variance();
    }
    return total / static_cast<double>(d_bands.size());
}

} // namespace gr::mimo::ofdm
