// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/link/transmitter.h>

#include "link/frame_modulator.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::mimo {
namespace {

const pmt::pmt_t& input_port()
{
    static const pmt::pmt_t port = pmt::intern("pdus");
    return port;
}

void scale_and_limit(span<gr_complex> samples, float amplitude)
{
    for (gr_complex& sample : samples) {
        sample *= amplitude;
        if (const float power = std::norm(sample); power > waveform::peak * waveform::peak) {
            sample *= waveform::peak / std::sqrt(power);
        }
    }
}

} // namespace

transmitter::sptr transmitter::make(const waveform::sptr& shape, std::int64_t queue_bytes)
{
    return gnuradio::make_block_sptr<transmitter>(shape, queue_bytes);
}

transmitter::transmitter(const waveform::sptr& shape, std::int64_t queue_bytes)
    : gr::sync_block("mimo_transmitter",
                     io_signature::make(0, 0, 0),
                     io_signature::make(shape->burst().tx, shape->burst().tx, sizeof(gr_complex))),
      d_config(shape->burst()),
      d_modulator(shape->make_modulator()),
      d_largest(shape->largest_payload()),
      d_queue_limit(queue_bytes),
      d_burst(d_config.tx)
{
    require(queue_bytes > 0, "queue_bytes=", queue_bytes, " must be positive");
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
    } else if (d_queued_bytes >= d_queue_limit) {
        refuse("the sender outruns the link, and queue_bytes=" + std::to_string(d_queue_limit) +
               " is full");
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
            d_modulator->begin(payload, d_sequence);
            d_sequence = (d_sequence + 1) % 65536;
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
        scale_and_limit(antenna, static_cast<float>(d_config.amplitude));
        antenna.resize(antenna.size() + (d_sending ? 0 : d_config.pad_after));
    }
    d_sent = 0;
    return true;
}

int transmitter::work(int count,
                      gr_vector_const_void_star& /*inputs*/,
                      gr_vector_void_star& outputs)
{
    std::size_t produced = 0;
    const auto room = static_cast<std::size_t>(count);
    while (produced < room && (d_sent < d_burst[0].size() || refill())) {
        const std::size_t piece = std::min(room - produced, d_burst[0].size() - d_sent);
        for (std::size_t antenna = 0; antenna < d_burst.size(); ++antenna) {
            std::copy_n(d_burst[antenna].data() + d_sent,
                        piece,
                        static_cast<gr_complex*>(outputs[antenna]) + produced);
        }
        d_sent += piece;
        produced += piece;
    }
    return static_cast<int>(produced);
}

} // namespace gr::mimo
