// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/link/transmitter.h>

#include "link/frame_modulator.h"
#include "support/block_io.h"
#include "support/require.h"
#include "support/vector_maths.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <chrono>

namespace gr::mimo {
namespace {

const pmt::pmt_t& input_port()
{
    static const pmt::pmt_t port = pmt::intern("pdus");
    return port;
}

} // namespace

transmitter::sptr transmitter::make(const waveform::sptr& shape, const transmitter_options& options)
{
    return gnuradio::make_block_sptr<transmitter>(shape, options);
}

transmitter::transmitter(const waveform::sptr& shape, const transmitter_options& options)
    : gr::sync_block("mimo_transmitter",
                     io_signature::make(0, 0, 0),
                     io_signature::make(shape->burst().tx, shape->burst().tx, sizeof(gr_complex))),
      d_config(shape->burst()),
      d_modulator(shape->make_modulator()),
      d_largest(shape->largest_payload()),
      d_options(options),
      d_burst(d_config.tx)
{
    require(options.queue_bytes > 0, "queue_bytes=", options.queue_bytes, " must be positive");
    if (require_choice("mode", options.mode, {"bursts", "continuous", "timed"}) == 2) {
        require(options.sample_rate.has_value(), "sample_rate must be given with mode='timed'");
    }
    require_range("sample_rate", options.sample_rate.value_or(1), 1.0, 1e12);
    require_range("lead", options.lead, 1e-4, 10.0);
    message_port_register_in(input_port());
    set_msg_handler(input_port(), [this](const pmt::pmt_t& message) { accept(message); });
}

transmitter::~transmitter() = default;

void transmitter::accept(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message))) {
        refuse("it is not a PDU of bytes");
        return;
    }
    const auto size = static_cast<std::int64_t>(pmt::length(pmt::cdr(message)));
    if (size < 1 || size > d_largest) {
        refuse(std::string(size > 0 ? "it is too large: " : "") + "it has " + std::to_string(size) +
               " bytes, and a payload has 1 to " + std::to_string(d_largest));
    } else if (d_queued_bytes >= d_options.queue_bytes) {
        refuse("the sender outruns the link, and queue_bytes=" +
               std::to_string(d_options.queue_bytes) + " is full");
    } else {
        d_queue.push_back(pmt::u8vector_elements(pmt::cdr(message)));
        d_queued_bytes += size;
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

bool transmitter::start_burst()
{
    while (true) {
        // The scheduler may have handled "done" ahead of PDUs that were posted before it.
        while (d_queue.empty()) {
            const pmt::pmt_t message = delete_head_nowait(input_port());
            if (!message) {
                return false;
            }
            accept(message);
        }
        const std::vector<std::uint8_t> payload = std::move(d_queue.front());
        d_queue.pop_front();
        d_queued_bytes -= static_cast<std::int64_t>(payload.size());
        try {
            d_modulator->begin(payload, static_cast<int>(d_frames % 65536));
            ++d_frames;
            return true;
        } catch (const std::invalid_argument& error) {
            refuse(error.what());
        }
    }
}

bool transmitter::refill()
{
    if (!d_sending && !start_burst()) {
        return false;
    }
    for (auto& antenna : d_burst) {
        antenna.assign(d_sending ? 0 : d_config.pad_before, {});
    }
    d_sending = d_modulator->append(d_burst);
    for (auto& antenna : d_burst) {
        scale_and_limit(antenna, static_cast<float>(d_config.amplitude), waveform::peak);
        antenna.resize(antenna.size() + (d_sending ? 0 : d_config.pad_after));
    }
    d_sent = 0;
    return true;
}

void transmitter::tag_all(std::uint64_t offset, const char* key, const pmt::pmt_t& value)
{
    for (int antenna = 0; antenna < d_config.tx; ++antenna) {
        add_item_tag(antenna, offset, pmt::intern(key), value);
    }
}

void transmitter::tag_start(std::uint64_t offset)
{
    const double now =
        d_options.clock
            ? d_options.clock()
            : std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch())
                  .count();
    // A burst follows the last one closely if that is still to come, so that a full queue fills the
    // air. The radio needs a moment between the two.
    constexpr double pause = 1e-4;
    device_time start = device_time{}.plus(now + d_options.lead);
    if (d_burst_time) {
        const device_time free = d_burst_time->plus(static_cast<double>(offset - d_burst_offset) /
                                                        d_options.sample_rate.value_or(1) +
                                                    pause);
        start = static_cast<double>(free.seconds) + free.fraction > now + d_options.lead / 10
                    ? free
                    : start;
    }
    d_burst_time = start;
    d_burst_offset = offset;
    tag_all(offset, "tx_sob", pmt::PMT_T);
    tag_all(offset, "tx_time", time_tuple(start));
}

int transmitter::work(int count,
                      gr_vector_const_void_star& /*inputs*/,
                      gr_vector_void_star& outputs)
{
    const bool timed = d_options.mode == "timed";
    const bool ending = finished();
    const auto streams = stream_spans<gr_complex>(outputs, count);
    const auto room = static_cast<std::size_t>(count);
    std::size_t produced = 0;
    while (produced < room) {
        if (d_sent == d_burst[0].size()) {
            const bool starting = !d_sending;
            if (!refill()) {
                break;
            }
            if (starting && timed) {
                tag_start(nitems_written(0) + produced);
            }
        }
        const std::size_t piece = std::min(room - produced, d_burst[0].size() - d_sent);
        for (std::size_t antenna = 0; antenna < d_burst.size(); ++antenna) {
            std::copy_n(
                d_burst[antenna].data() + d_sent, piece, streams[antenna].data() + produced);
        }
        d_sent += piece;
        produced += piece;
        if (timed && !d_sending && d_sent == d_burst[0].size()) {
            tag_all(nitems_written(0) + produced - 1, "tx_eob", pmt::PMT_T);
        }
    }
    if (produced == 0 && d_options.mode == "continuous" && !ending) {
        // Few at a time, so that the next PDU does not wait behind many.
        produced = std::min<std::size_t>(room, 2048);
        for (const auto& stream : streams) {
            std::fill_n(stream.begin(), produced, gr_complex{});
        }
    }
    return static_cast<int>(produced);
}

} // namespace gr::mimo
