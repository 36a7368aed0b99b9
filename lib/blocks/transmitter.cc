// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/link/transmitter.h>

#include "blocks/pdu_metadata.h"
#include "blocks/steering.h"
#include "coding/modes.h"
#include "support/block_io.h"
#include "support/require.h"
#include "support/unread_samples.h"
#include "support/vector_maths.h"
#include "waveform/frame_modulator.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

namespace gr::mimo {
namespace {

const pmt::pmt_t& input_port()
{
    static const pmt::pmt_t port = pmt::intern("pdus");
    return port;
}

using seconds = std::chrono::duration<double>;

//! A radio needs a moment between two timed bursts.
constexpr double burst_pause = 1e-4;
//! gr-uhd starts a stream 150 ms ahead. The rest covers the way to the antenna and the reports
//! back.
constexpr seconds radio_delay{0.25};

//! Stopping the flowgraph ends this sleep.
void sleep_for(seconds interval)
{
    boost::this_thread::sleep(
        boost::posix_time::milliseconds(std::llround(1e3 * std::min(interval.count(), 1e8))));
}

frame_mode changed(const frame_modulator& modulator, const mode_change& change)
{
    const frame_mode mode = modulator.mode().value_or(frame_mode{});
    return {change.streams.value_or(mode.streams),
            change.constellation.value_or(mode.constellation),
            change.code_rate.value_or(mode.code_rate),
            change.training_interval.value_or(mode.training_interval)};
}

void require_streams(const precoder& weights, const frame_mode& mode)
{
    require(weights.streams == mode.streams,
            "the precoder has ",
            weights.streams,
            " streams, and the mode has streams=",
            mode.streams);
}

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
    message_port_register_in(input_port());
    set_msg_handler(input_port(), [this](const pmt::pmt_t& message) { accept(message); });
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

double transmitter::air_clock() const
{
    // Only timed bursts have pauses between them that the stream does not hold.
    if (d_options.mode != "timed") {
        return d_made;
    }
    const double next = std::max(radio_time() + d_options.lead, d_free ? in_seconds(*d_free) : 0);
    return next * d_options.sample_rate.value_or(1);
}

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
    return !is_full() && nmsgs(input_port()) < most_on_their_way;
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

void transmitter::restart()
{
    d_unread->resume(*this);
    const bool continuous = d_options.mode == "continuous" && d_options.sample_rate;
    if (continuous || d_options.mode == "timed") {
        take_back_bursts();
    }
    for (request& each : d_recent) {
        each.end = 0; // the stream is counted anew
    }
    if (continuous) {
        // A USRP drops the new stream, a buffer at a time, until it has sent all of the last.
        const instant now = std::chrono::steady_clock::now();
        const seconds held = std::exchange(d_stream_aired, now) - now - radio_delay;
        d_lead_in = std::llround((d_options.lead + std::max(held.count(), 0.0)) *
                                 d_options.sample_rate.value_or(1));
        d_lead_in += held.count() > 0 ? detail()->output(0)->bufsize() : 0;
        d_paced = clock_runs();
    }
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
            const pmt::pmt_t message = delete_head_nowait(input_port());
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

void transmitter::tag_all(std::uint64_t offset, const char* key, const pmt::pmt_t& value)
{
    for (int antenna = 0; antenna < d_config.tx; ++antenna) {
        add_item_tag(antenna, offset, pmt::intern(key), value);
    }
}

double transmitter::radio_time() const
{
    const double time = d_options.clock ? d_options.clock() : std::nan("");
    return std::isfinite(time)
               ? time
               : seconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

//! A clock that stands still belongs to a simulation, which has no air to wait for.
bool transmitter::clock_runs() const
{
    if (!d_options.clock) {
        return false;
    }
    const double before = d_options.clock();
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return d_options.clock() > before;
}

void transmitter::tag_start(std::uint64_t offset)
{
    const double now = radio_time();
    // A burst follows the last one closely if that is still to come, so that a full queue fills the
    // air.
    const bool follows = d_free && in_seconds(*d_free) > now + d_options.lead / 10;
    d_burst_time =
        d_recent.back().time.value_or(follows ? *d_free : device_time{}.plus(now + d_options.lead));
    d_burst_offset = offset;
    d_stream_aired = std::chrono::steady_clock::now() + seconds(in_seconds(d_burst_time) - now);
    tag_all(offset, "tx_sob", pmt::PMT_T);
    tag_all(offset, "tx_time", time_tuple(d_burst_time));
}

void transmitter::tag_end(std::uint64_t offset)
{
    const double duration =
        static_cast<double>(offset + 1 - d_burst_offset) / d_options.sample_rate.value_or(1);
    const device_time free = d_burst_time.plus(duration + burst_pause);
    d_free = d_free && in_seconds(*d_free) > in_seconds(free) ? d_free : free;
    d_bursts_aired = std::max(d_bursts_aired, d_stream_aired + seconds(duration) + radio_delay);
    tag_all(offset, "tx_eob", pmt::PMT_T);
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

//! The zeros to send in the place of a burst. Once `ending`, sending none ends the block.
std::size_t transmitter::idle_length(std::size_t room, bool ending)
{
    if (d_lead_in > 0) {
        const std::size_t length = std::min(room, d_lead_in);
        d_lead_in -= length;
        if (d_options.mode == "timed") {
            // The rest of the broken burst goes out when the radio starts again.
            d_burst_time = device_time{}.plus(radio_time() + radio_delay.count());
            tag_end(nitems_written(0));
        }
        return length;
    }
    const seconds unaired = d_bursts_aired - std::chrono::steady_clock::now();
    if (d_options.mode == "continuous") {
        // Few at a time, so that the next PDU does not wait behind many.
        return ending && unaired.count() <= 0 ? 0 : std::min<std::size_t>(room, 2048);
    }
    if (ending && unaired.count() > 0 && clock_runs()) {
        sleep_for(unaired);
    }
    return 0;
}

//! Bounds the time at which a continuous stream airs, from when the radio took it.
void transmitter::note_airtime(std::size_t produced, bool idle)
{
    // The radio's crystal may be 100 ppm slow. None queues more than half a minute.
    const seconds duration{1.0001 * static_cast<double>(produced) /
                           d_options.sample_rate.value_or(1)};
    const instant now = std::chrono::steady_clock::now();
    d_stream_aired = std::clamp(d_stream_aired, now + radio_delay, now + seconds(30)) + duration;
    d_bursts_aired = idle ? d_bursts_aired : d_stream_aired;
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
