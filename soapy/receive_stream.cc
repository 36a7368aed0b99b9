// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive_stream.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

namespace gr::mimo::virtual_radio {
namespace {

//! Longer pieces would leave the cache.
constexpr std::int64_t longest_read = 16384;

template <typename T>
std::vector<span<T>> rows_of(std::vector<gr_complex>& values, int rows, std::int64_t length)
{
    std::vector<span<T>> spans;
    spans.reserve(rows);
    for (int row = 0; row < rows; ++row) {
        spans.emplace_back(values.data() + row * length, length);
    }
    return spans;
}

} // namespace

receive_stream::receive_stream(const settings& given, int channels, bool integers)
    : d_settings(given),
      d_air(given.air),
      d_channels(channels),
      d_integers(integers),
      d_antennas(channels),
      d_spare(channels * longest_read)
{
}

void receive_stream::start(std::optional<std::int64_t> time, std::int64_t count)
{
    const std::scoped_lock lock(d_mutex);
    const std::int64_t now = air_time();
    d_running = true;
    d_started_late = time && *time < now;
    d_start = std::max(time.value_or(now), now);
    d_remaining = count > 0 ? count : std::numeric_limits<std::int64_t>::max();
}

void receive_stream::stop()
{
    const std::scoped_lock lock(d_mutex);
    d_running = false;
}

void receive_stream::retune(const tuning& tuned)
{
    if (d_start || !(tuned == d_tuned)) {
        d_input_tick = tuned.tick(d_start.value_or(d_tuned.time(d_input_tick)));
        d_output_tick = d_input_tick;
        d_start.reset();
        d_tuned = tuned;
        make_bands();
    }
}

void receive_stream::make_bands()
{
    d_bands.clear();
    d_flushing = false;
    const auto config = d_settings.channel(d_antennas, d_channels, d_tuned.rate);
    const double* frequencies = d_tuned.frequencies.data();
    for (int channel = 0; channel < d_channels; ++channel) {
        if (std::count(frequencies, frequencies + channel, frequencies[channel]) == 0) {
            d_bands.push_back(
                {frequencies[channel], std::make_unique<channel::emulator>(config), {}});
        }
    }
}

//! Passes the next `count` samples of the air to the emulators, if those suit the transmitter.
void receive_stream::listen(std::int64_t count)
{
    if (d_flushing) {
        make_bands();
    }
    int antennas = 0;
    const auto& emissions = d_air.emissions();
    for (band& each : d_bands) {
        each.sent.assign(most_channels * count, {});
        const auto rows = rows_of<gr_complex>(each.sent, most_channels, count);
        for (const auto& [name, source] : emissions) {
            antennas = std::max(antennas,
                                source->add_to(rows, each.frequency, d_tuned.rate, d_input_tick));
        }
    }
    d_flushing = antennas != 0 && antennas != d_antennas;
    d_antennas = d_flushing ? antennas : d_antennas;
    for (band& each : d_bands) {
        if (d_flushing) {
            each.emulator->finish();
        } else {
            each.emulator->push(rows_of<const gr_complex>(each.sent, d_antennas, count));
        }
    }
    d_input_tick += d_flushing ? 0 : count;
}

void receive_stream::deliver(void* const* samples, std::int64_t count)
{
    const auto rows = rows_of<gr_complex>(d_spare, d_channels, count);
    for (band& each : d_bands) {
        each.emulator->pull(rows);
        for (int channel = 0; channel < d_channels; ++channel) {
            if (d_tuned.frequencies[channel] != each.frequency) {
                continue;
            }
            const auto* parts = reinterpret_cast<const float*>(rows[channel].data());
            if (d_integers) {
                std::transform(parts,
                               parts + 2 * count,
                               static_cast<std::int16_t*>(samples[channel]),
                               quantised);
            } else {
                std::copy_n(parts, 2 * count, static_cast<float*>(samples[channel]));
            }
        }
    }
}

int receive_stream::read(const tuning& tuned,
                         void* const* samples,
                         std::int64_t count,
                         int& flags,
                         std::int64_t& time,
                         std::int64_t deadline)
{
    std::unique_lock lock(d_mutex);
    flags = 0;
    if (std::exchange(d_started_late, false)) {
        return SOAPY_SDR_TIME_ERROR;
    }
    while (true) {
        std::int64_t due = air_time() + nanoseconds(0.01);
        if (d_running) {
            retune(tuned);
            count = std::min({count, longest_read, d_remaining});
            if (ready() > 0 || count == 0) {
                break;
            }
            const std::int64_t unread = d_tuned.tick(air_time() - flight_time) - d_input_tick;
            if (unread > std::min(d_tuned.tick(nanoseconds(d_settings.rx_buffer)), most_unread)) {
                d_input_tick += unread;
                d_output_tick += unread;
                return SOAPY_SDR_OVERFLOW;
            }
            const std::int64_t wanted = std::min(count, d_tuned.packet());
            if (unread >= wanted) {
                listen(std::min(unread, count));
                continue;
            }
            due = std::min(due, d_tuned.time(d_input_tick + wanted) + flight_time);
        }
        if (air_time() >= deadline) {
            return SOAPY_SDR_TIMEOUT;
        }
        lock.unlock();
        sleep_until(std::min(due, deadline));
        lock.lock();
    }
    count = std::min(count, ready());
    deliver(samples, count);
    time = d_tuned.time(d_output_tick);
    d_output_tick += count;
    d_remaining -= count;
    d_running = d_remaining > 0;
    flags = SOAPY_SDR_HAS_TIME | (d_running ? 0 : SOAPY_SDR_END_BURST);
    return static_cast<int>(count);
}

} // namespace gr::mimo::virtual_radio
