// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/link/receiver.h>

#include "link/frame_finder.h"
#include "link/stream_clock.h"
#include "support/block_io.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::mimo {
namespace {

constexpr std::array output_ports{"pdus", "csi", "stats", "symbols"};

bool is_heard(gr::block& block, const char* port)
{
    return pmt::is_pair(block.message_subscribers(pmt::intern(port)));
}

pmt::pmt_t frame_metadata(const frame& result)
{
    pmt::pmt_t metadata = make_dict({
        {"ok", pmt::from_bool(result.status == frame_status::ok)},
        {"status", pmt::intern(status_name(result.status))},
        {"start", pmt::from_long(result.start)},
        {"length", pmt::from_long(result.length)},
        {"overflows", pmt::from_long(result.overflows)},
        {"bytes", pmt::from_long(static_cast<long>(result.payload.size()))},
        {"snr_db", pmt::from_double(result.snr_db)},
        {"cfo", pmt::from_double(result.cfo)},
        {"sro_ppm", pmt::from_double(result.sro_ppm)},
        {"clipping", pmt::from_double(result.clipping)},
    });
    if (result.time) {
        metadata = pmt::dict_add(metadata, pmt::intern("rx_time"), time_tuple(*result.time));
    }
    for (const auto& [name, count] : result.counts) {
        metadata = pmt::dict_add(metadata, pmt::intern(name), pmt::from_long(count));
    }
    return result.sequence
               ? pmt::dict_add(metadata, pmt::intern("sequence"), pmt::from_long(*result.sequence))
               : metadata;
}

} // namespace

receiver::sptr receiver::make(const waveform::sptr& shape, const receiver_options& options)
{
    return gnuradio::make_block_sptr<receiver>(shape, options);
}

receiver::receiver(waveform::sptr shape, const receiver_options& options)
    : gr::block("mimo_receiver",
                io_signature::make(shape->burst().rx, shape->burst().rx, sizeof(gr_complex)),
                io_signature::make(0, 0, 0)),
      d_shape(std::move(shape)),
      d_options(options)
{
    require_range("threads", options.threads, 1, 64);
    require_range("sample_rate", options.sample_rate.value_or(1), 1.0, 1e12);
    for (const char* port : output_ports) {
        message_port_register_out(pmt::intern(port));
    }
    begin_stream();
}

receiver::~receiver() = default;

void receiver::begin_stream()
{
    d_samples = 0;
    d_clock = std::make_unique<stream_clock>(d_options.sample_rate);
    const channel_listener listener = [this](std::int64_t start, const channel_report& report) {
        publish_channel(start, report);
    };
    d_finder = std::make_unique<frame_finder>(
        d_shape,
        d_options.threads,
        [this](frame result) { publish(std::move(result)); },
        d_options.every_update ? listener : channel_listener{});
}

std::vector<frame> receiver::take_frames()
{
    const std::scoped_lock lock(d_mutex);
    return std::exchange(d_frames, {});
}

// The scheduler ends a block whose inputs are empty and done without calling it. So one sample,
// already processed, stays unconsumed, which earns the call that flushes the last frame.
void receiver::forecast(int /*count*/, gr_vector_int& required)
{
    std::fill(
        required.begin(), required.end(), input_ends_within(*this, d_held) ? d_held : d_held + 1);
}

int receiver::general_work(int /*count*/,
                           gr_vector_int& available,
                           gr_vector_const_void_star& inputs,
                           gr_vector_void_star& /*outputs*/)
{
    const int count = *std::min_element(available.begin(), available.end());
    if (count > d_held) {
        if (!d_finder) {
            begin_stream();
        }
        read_tags(count);
        d_samples += count - d_held;
        d_finder->push(stream_spans<const gr_complex>(inputs, count, d_held));
        consume_each(count - 1);
        d_held = 1;
        return 0;
    }
    if (d_finder) {
        d_finder->finish();
        d_finder.reset();
    }
    consume_each(std::exchange(d_held, 0));
    for (const char* port : output_ports) {
        await_delivery(*this, pmt::intern(port));
    }
    return WORK_DONE;
}

void receiver::read_tags(int count)
{
    get_tags_in_window(d_tags, 0, d_held, count);
    // A stamp is judged by the rate that held before it.
    std::stable_sort(d_tags.begin(), d_tags.end(), [](const gr::tag_t& a, const gr::tag_t& b) {
        return std::pair(a.offset, pmt::is_number(a.value)) <
               std::pair(b.offset, pmt::is_number(b.value));
    });
    const std::scoped_lock lock(d_mutex);
    for (const gr::tag_t& tag : d_tags) {
        const pmt::pmt_t& value = tag.value;
        if (pmt::eq(tag.key, pmt::intern("rx_rate")) && pmt::is_real(value)) {
            d_clock->set_rate(pmt::to_double(value));
        } else if (const auto time = pmt::eq(tag.key, pmt::intern("rx_time"))
                                         ? read_time_tuple(value)
                                         : std::nullopt) {
            d_clock->stamp(
                d_samples + static_cast<std::int64_t>(tag.offset - nitems_read(0)) - d_held, *time);
        }
    }
}

void receiver::publish(frame result)
{
    {
        const std::scoped_lock lock(d_mutex);
        result.time = d_clock->at(result.start);
        result.overflows = d_clock->gaps_before(result.start + result.length);
        if (result.status == frame_status::bad_checksum &&
            result.overflows > d_clock->gaps_before(result.start)) {
            result.status = frame_status::cut;
        }
    }
    const bool deliverable =
        result.status == frame_status::ok || (d_options.damaged && !result.payload.empty());
    const pmt::pmt_t metadata =
        is_heard(*this, "pdus") || is_heard(*this, "stats") ? frame_metadata(result) : nullptr;
    if (metadata && deliverable) {
        message_port_pub(
            pmt::intern("pdus"),
            pmt::cons(metadata, pmt::init_u8vector(result.payload.size(), result.payload)));
    }
    if (!d_options.every_update) {
        publish_channel(result.start, result.channel);
    }
    if (!result.symbols.empty() && is_heard(*this, "symbols")) {
        const std::array shape{result.streams,
                               static_cast<int>(result.symbols.size()) / result.streams};
        message_port_pub(
            pmt::intern("symbols"),
            array_pdu(make_dict({{"start", pmt::from_long(result.start)}}), result.symbols, shape));
    }
    if (metadata) {
        message_port_pub(pmt::intern("stats"), metadata);
    }
    if (d_options.keep_frames) {
        const std::scoped_lock lock(d_mutex);
        d_frames.push_back(std::move(result));
    }
}

void receiver::publish_channel(std::int64_t frame_start, const channel_report& report)
{
    if (!is_heard(*this, "csi")) {
        return;
    }
    const pmt::pmt_t metadata = make_dict(
        {{"start", pmt::from_long(frame_start)}, {"sample", pmt::from_long(report.sample)}});
    message_port_pub(pmt::intern("csi"), array_pdu(metadata, report.values, report.shape));
}

} // namespace gr::mimo
