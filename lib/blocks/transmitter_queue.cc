// SPDX-License-Identifier: GPL-3.0-or-later
// Which PDUs a transmitter takes, and how much waits in its queue.
#include "blocks/pdu_metadata.h"
#include "blocks/steering.h"
#include "coding/modes.h"
#include "support/block_io.h"
#include "waveform/frame_modulator.h"

#include <gnuradio/mimo/link/transmitter.h>

#include <cmath>

namespace gr::mimo {
namespace {

double efficiency(const frame_mode& mode, int tx)
{
    const code_rate& rate = code_rates[find_entry("code_rate", mode.code_rate, code_rates)];
    const int bits =
        constellations[find_entry("constellation", mode.constellation, constellations)].bits;
    if (const double data = mode.training_interval; data > 0) {
        return cell_bits(1, mode.streams, bits, rate) * data / (data + divide_up(tx, 2));
    }
    return cell_bits(tx, mode.streams, bits, rate);
}

} // namespace

double transmitter::queued_seconds() const
{
    return static_cast<double>(d_queued_samples) / d_options.sample_rate.value_or(1);
}

bool transmitter::is_full() const
{
    return d_queued_bytes >= d_options.queue_bytes ||
           (d_options.queue_seconds && queued_seconds() >= *d_options.queue_seconds);
}

bool transmitter::has_room()
{
    constexpr std::size_t most_on_their_way = 8;
    return !is_full() && nmsgs(d_port) < most_on_their_way;
}

//! Exact in the link's own mode, and within a few OFDM symbols in another.
std::int64_t transmitter::samples_for(int bytes, const mode_change& change)
{
    if (!d_options.queue_seconds) {
        return 0;
    }
    double stretch = 1;
    if (d_link_mode) {
        const std::scoped_lock lock(d_mode_mutex);
        stretch = efficiency(*d_link_mode, d_config.tx) /
                  efficiency(changed(*d_mode_keeper, change), d_config.tx);
    }
    // The link's own mode would take as long for so many bytes.
    const double equivalent = std::max(bytes * stretch, 1.0);
    const double measured = std::min(equivalent, static_cast<double>(d_largest));
    const auto length = d_link->burst_length(static_cast<int>(measured));
    return std::llround(static_cast<double>(length) * equivalent / measured);
}

void transmitter::count_queued(const request& waiting, int sign)
{
    d_queued_bytes += sign * static_cast<std::int64_t>(waiting.payload.size());
    d_queued_samples += sign * waiting.samples;
}

void transmitter::accept(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message))) {
        refuse("it is not a PDU of bytes");
        return;
    }
    const auto size = static_cast<std::int64_t>(pmt::length(pmt::cdr(message)));
    const pmt::pmt_t stamp =
        d_options.mode == "timed" ? metadata_entry(pmt::car(message), "tx_time") : pmt::PMT_NIL;
    const auto time = pmt::is_null(stamp) ? std::nullopt : read_time(stamp);
    const auto mode = d_mode_keeper ? read_mode(pmt::car(message)) : mode_change{};
    if (size < 1 || size > d_largest) {
        refuse(std::string(size > 0 ? "it is too large: " : "") + "it has " + std::to_string(size) +
               " bytes, and a payload has 1 to " + std::to_string(d_largest));
    } else if (is_full() && !is_paced(pmt::car(message))) {
        refuse("the sender outruns the link, and " +
               (d_queued_bytes >= d_options.queue_bytes
                    ? "queue_bytes=" + std::to_string(d_options.queue_bytes)
                    : "queue_seconds=" + std::to_string(d_options.queue_seconds.value_or(0))) +
               " is full. Stream to Packets makes a byte stream wait instead");
    } else if (!time && !pmt::is_null(stamp)) {
        refuse("its tx_time must be whole seconds and a fraction, or seconds, from zero up");
    } else if (!mode) {
        refuse("its streams and training_interval must be integers, and its constellation and "
               "code_rate names");
    } else {
        try {
            const std::int64_t samples = samples_for(static_cast<int>(size), *mode);
            const auto weights =
                d_steering->read_precoder(metadata_entry(pmt::car(message), "precoder"));
            d_queue.push_back({pmt::u8vector_elements(pmt::cdr(message)),
                               time,
                               std::nullopt,
                               *mode,
                               weights,
                               samples});
            count_queued(d_queue.back(), 1);
        } catch (const std::invalid_argument& error) {
            refuse(error.what());
        }
    }
}

void transmitter::refuse(const std::string& reason)
{
    // A flood of refusals must not flood the log.
    const std::int64_t count = ++d_refused;
    if (count <= 10 || (count & (count - 1)) == 0) {
        d_logger->warn("refused a message ({:d} so far): {:s}", count, reason);
    }
}

} // namespace gr::mimo
