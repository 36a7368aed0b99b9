// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/link/transmitter.h>

#include "blocks/pdu_metadata.h"
#include "blocks/steering.h"
#include "support/block_io.h"
#include "support/require.h"
#include "support/unread_samples.h"
#include "support/vector_maths.h"
#include "waveform/frame_modulator.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <utility>

namespace gr::mimo {
namespace {

void require_streams(const precoder& weights, const frame_mode& mode)
{
    require(weights.streams == mode.streams,
            "the precoder has ",
            weights.streams,
            " streams, and the mode has streams=",
            mode.streams);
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
      d_link(shape),
      d_config(shape->burst()),
      d_modulator(shape->make_modulator()),
      d_mode_keeper(d_modulator->mode() ? shape->make_modulator() : nullptr),
      d_link_mode(d_modulator->mode()),
      d_steering(std::make_unique<steering>(shape)),
      d_largest(shape->largest_payload()),
      d_options(options),
      d_unread(std::make_unique<unread_samples>()),
      d_burst(d_config.tx)
{
    require(options.queue_bytes > 0, "queue_bytes=", options.queue_bytes, " must be positive");
    if (require_choice("mode", options.mode, {"bursts", "continuous", "timed"}) == 2) {
        require(options.sample_rate.has_value(), "sample_rate must be given with mode='timed'");
    }
    require_range("sample_rate", options.sample_rate.value_or(1), 1.0, 1e12);
    require_range("lead", options.lead, 1e-4, 10.0);
    if (options.queue_seconds) {
        require(options.sample_rate.has_value(), "sample_rate must be given with queue_seconds");
        require_range("queue_seconds", *options.queue_seconds, 1e-3, 1e6);
        try {
            shape->burst_length(1);
        } catch (const std::invalid_argument& error) {
            throw std::invalid_argument(std::string("queue_seconds does not apply: ") +
                                        error.what());
        }
    }
    message_port_register_in(d_port);
    set_msg_handler(d_port, [this](const pmt::pmt_t& message) { accept(message); });
    for (const char* port : {"csi", "precoder"}) {
        message_port_register_in(pmt::intern(port));
        set_msg_handler(pmt::intern(port),
                        [this, port](const pmt::pmt_t& message) { steer(port, message); });
    }
}

transmitter::~transmitter() = default;

void transmitter::set_mode(const mode_change& change)
{
    require(d_mode_keeper != nullptr, "only an OFDM link changes its mode from frame to frame");
    const std::scoped_lock lock(d_mode_mutex);
    d_mode_keeper->set_mode(changed(*d_mode_keeper, change));
}

void transmitter::set_precoder(const precoder::sptr& weights)
{
    if (weights && d_mode_keeper) {
        const std::scoped_lock lock(d_mode_mutex);
        require_streams(*weights, changed(*d_mode_keeper, {}));
    }
    d_steering->set_precoder(weights);
}

void transmitter::set_beamforming(bool on)
{
    d_steering->set_beamforming(on);
}

void transmitter::steer(const char* port, const pmt::pmt_t& message)
{
    try {
        if (std::string_view(port) == "csi") {
            d_steering->hear(message, air_clock());
        } else {
            d_steering->set_precoder(nullptr);
            set_precoder(d_steering->read_precoder(message));
        }
    } catch (const std::invalid_argument& error) {
        if (const std::int64_t count = ++d_unusable; (count & (count - 1)) == 0) {
            d_logger->warn("cannot steer by a message on '{:s}' ({:d} so far): {:s}",
                           port,
                           count,
                           error.what());
        }
    }
}

bool transmitter::start()
{
    d_starting = true;
    return true;
}

bool transmitter::stop()
{
    d_unread->save(*this);
    return true;
}

void transmitter::take_back_bursts()
{
    const bool broken = d_sending || d_sent < d_burst[0].size();
    const std::uint64_t read = d_written - d_unread->size();
    for (bool unfinished = broken; !d_recent.empty() && (unfinished || d_recent.back().end > read);
         unfinished = false) {
        count_queued(d_recent.back(), 1);
        d_queue.push_front(std::move(d_recent.back()));
        d_recent.pop_back();
    }
    d_recent.clear();
    d_unread->clear();
    d_sending = false;
    d_sent = d_burst[0].size();
    // If the buffers were kept, one more sample carries the broken burst's "tx_eob".
    d_lead_in = broken && nitems_written(0) > 0 ? 1 : 0;
}

void transmitter::begin_frame(request& next)
{
    if (d_mode_keeper) {
        const std::scoped_lock lock(d_mode_mutex);
        d_modulator->set_mode(changed(*d_mode_keeper, next.mode));
    }
    const int sequence = next.sequence.value_or(static_cast<int>(d_frames % 65536));
    const frame_mode mode = changed(*d_modulator, {});
    precoder::sptr weights = d_steering->begin_frame(sequence, mode.streams, air_clock());
    if (next.weights) {
        require_streams(*next.weights, mode);
        weights = next.weights;
    }
    d_modulator->set_precoder(weights);
    d_modulator->begin(next.payload, sequence);
    d_precoded += weights && !next.sequence ? 1 : 0;
    d_frames += std::exchange(next.sequence, sequence) ? 0 : 1;
}

bool transmitter::start_burst()
{
    while (true) {
        // The scheduler may have handled "done" ahead of PDUs that were posted before it.
        while (d_queue.empty()) {
            const pmt::pmt_t message = delete_head_nowait(d_port);
            if (!message) {
                return false;
            }
            accept(message);
        }
        request next = std::move(d_queue.front());
        d_queue.pop_front();
        count_queued(next, -1);
        try {
            begin_frame(next);
            const std::uint64_t buffer = detail()->output(0)->bufsize();
            while (!d_recent.empty() && d_recent.front().end + buffer < d_written) {
                d_recent.pop_front();
            }
            d_recent.push_back(std::move(next));
            return true;
        } catch (const std::exception& error) {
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
    try {
        d_sending = d_modulator->append(d_burst);
    } catch (const std::exception& error) {
        refuse(std::string("its burst was cut short: ") + error.what());
        d_sending = false;
        for (auto& antenna : d_burst) {
            antenna.assign(1, {}); // which carries the end of a timed burst
        }
    }
    for (auto& antenna : d_burst) {
        scale_and_limit(antenna, static_cast<float>(d_config.amplitude), waveform::peak);
        antenna.resize(antenna.size() + (d_sending ? 0 : d_config.pad_after));
    }
    d_sent = 0;
    d_made += static_cast<double>(d_burst[0].size());
    return true;
}

std::size_t transmitter::send_bursts(span<const span<gr_complex>> streams)
{
    const bool timed = d_options.mode == "timed";
    const std::size_t room = streams[0].size();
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
        d_recent.back().end = nitems_written(0) + produced;
        if (timed && !d_sending && d_sent == d_burst[0].size()) {
            tag_end(nitems_written(0) + produced - 1);
        }
    }
    return produced;
}

int transmitter::work(int count,
                      gr_vector_const_void_star& /*inputs*/,
                      gr_vector_void_star& outputs)
{
    if (std::exchange(d_starting, false)) {
        restart();
    }
    const bool ending = finished();
    const auto streams = stream_spans<gr_complex>(outputs, count);
    if (d_unread->size() > 0) {
        return static_cast<int>(d_unread->take(streams));
    }
    std::size_t produced = d_lead_in > 0 ? 0 : send_bursts(streams);
    const bool idle = produced == 0;
    if (idle) {
        produced = idle_length(count, ending);
        d_made += static_cast<double>(produced);
        for (const auto& stream : streams) {
            std::fill_n(stream.begin(), produced, gr_complex{});
        }
    }
    d_written = nitems_written(0) + produced;
    if (d_paced) {
        note_airtime(produced, idle);
    }
    return static_cast<int>(produced);
}

} // namespace gr::mimo
