// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/link/receiver.h>

#include "link/frame_finder.h"
#include "support/block_io.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::mimo {
namespace {

constexpr std::array output_ports{"pdus", "csi", "stats"};

pmt::pmt_t frame_metadata(const frame& result)
{
    pmt::pmt_t metadata = make_dict({
        {"ok", pmt::from_bool(result.status == frame_status::ok)},
        {"status", pmt::intern(status_name(result.status))},
        {"start", pmt::from_long(result.start)},
        {"bytes", pmt::from_long(static_cast<long>(result.payload.size()))},
        {"snr_db", pmt::from_double(result.snr_db)},
        {"cfo", pmt::from_double(result.cfo)},
        {"sro_ppm", pmt::from_double(result.sro_ppm)},
        {"clipping", pmt::from_double(result.clipping)},
    });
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
    for (const char* port : output_ports) {
        message_port_register_out(pmt::intern(port));
    }
    begin_stream();
}

receiver::~receiver() = default;

void receiver::begin_stream()
{
    const channel_listener listener = [this](std::int64_t start, const channel_report& report) {
        publish_channel(start, report);
    };
    d_finder = std::make_unique<frame_finder>(
        *d_shape,
        [this](frame result) { publish(std::move(result)); },
        d_options.every_update ? listener : channel_listener{});
}

std::vector<frame> receiver::take_frames()
{
    const std::scoped_lock lock(d_frames_mutex);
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

void receiver::publish(frame result)
{
    const pmt::pmt_t metadata = frame_metadata(result);
    if (result.status == frame_status::ok || (d_options.damaged && !result.payload.empty())) {
        message_port_pub(
            pmt::intern("pdus"),
            pmt::cons(metadata, pmt::init_u8vector(result.payload.size(), result.payload)));
    }
    if (!d_options.every_update) {
        publish_channel(result.start, result.channel);
    }
    message_port_pub(pmt::intern("stats"), metadata);
    if (d_options.keep_frames) {
        const std::scoped_lock lock(d_frames_mutex);
        d_frames.push_back(std::move(result));
    }
}

void receiver::publish_channel(std::int64_t frame_start, const channel_report& report)
{
    const pmt::pmt_t metadata = make_dict(
        {{"start", pmt::from_long(frame_start)}, {"sample", pmt::from_long(report.sample)}});
    message_port_pub(pmt::intern("csi"), array_pdu(metadata, report.values, report.shape));
}

} // namespace gr::mimo
