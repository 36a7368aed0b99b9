// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/link/receiver.h>

#include "blocks/backlog.h"
#include "blocks/stream_clock.h"
#include "receiver/frame_finder.h"
#include "support/block_io.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <numeric>

namespace gr::mimo {
namespace {

constexpr std::array output_ports{"pdus", "csi", "stats", "symbols"};

bool is_heard(gr::block& block, const char* port)
{
    return pmt::is_pair(block.message_subscribers(pmt::intern(port)));
}

struct to_pmt {
    pmt::pmt_t operator()(bool value) const { return pmt::from_bool(value); }
    pmt::pmt_t operator()(std::int64_t value) const { return pmt::from_long(value); }
    pmt::pmt_t operator()(double value) const { return pmt::from_double(value); }
    pmt::pmt_t operator()(const std::string& value) const { return pmt::intern(value); }
    pmt::pmt_t operator()(device_time value) const { return time_tuple(value); }
    pmt::pmt_t operator()(const std::vector<double>& values) const
    {
        const pmt::pmt_t entries = pmt::make_vector(values.size(), pmt::PMT_NIL);
        for (std::size_t i = 0; i < values.size(); ++i) {
            pmt::vector_set(entries, i, pmt::from_double(values[i]));
        }
        return pmt::to_tuple(entries);
    }
};

pmt::pmt_t with_entries(pmt::pmt_t metadata, const stat_list& entries)
{
    for (const auto& [name, value] : entries) {
        metadata = pmt::dcons(pmt::cons(pmt::intern(name), std::visit(to_pmt(), value)), metadata);
    }
    return metadata;
}

} // namespace

receiver::sptr receiver::make(const waveform::sptr& link, const receiver_options& options)
{
    return gnuradio::make_block_sptr<receiver>(link, options);
}

receiver::receiver(waveform::sptr link, const receiver_options& options)
    : gr::block("mimo_receiver",
                io_signature::make(link->burst().rx, link->burst().rx, sizeof(gr_complex)),
                io_signature::make(0, 0, 0)),
      d_link(std::move(link)),
      d_options(options)
{
    require_range("threads", options.threads, 1, 64);
    require_range("effort", options.decoding.effort.value_or(1), 0.0, 100.0);
    require_range("sample_rate", options.sample_rate.value_or(1), 1.0, 1e12);
    d_options.decoding.keep_grid |= static_cast<bool>(options.grid_listener);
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
        publish_channel(start, report, {});
        d_last_update = report;
    };
    d_finder = std::make_unique<frame_finder>(
        d_link,
        d_options.decoding,
        d_options.threads,
        [this](frame result) { publish(std::move(result)); },
        d_options.every_update ? listener : channel_listener{});
}

std::vector<frame> receiver::take_frames()
{
    const std::scoped_lock lock(d_mutex);
    return std::exchange(d_frames, {});
}

air_survey receiver::survey()
{
    const std::scoped_lock lock(d_mutex);
    return d_survey;
}

bool receiver::start()
{
    d_live = d_options.live.value_or(is_fed_by_radio(*this));
    d_backlog = d_live ? std::make_unique<backlog>() : nullptr;
    return true;
}

// A worker may need Python's lock, which whoever destroys the block may be holding.
bool receiver::stop()
{
    if (d_finder) {
        d_finder->drain();
    }
    return true;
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
        resume();
        read_tags(count);
        feed(stream_spans<const gr_complex>(inputs, count, d_held));
        consume_each(count - 1);
        d_held = 1;
        return 0;
    }
    finish();
    consume_each(std::exchange(d_held, 0));
    for (const char* port : output_ports) {
        await_delivery(*this, pmt::intern(port));
    }
    return WORK_DONE;
}

void receiver::resume()
{
    if (!d_finder) {
        begin_stream();
        if (d_options.restart_listener) {
            d_options.restart_listener();
        }
    }
}

void receiver::feed(span<const span<const gr_complex>> samples)
{
    const auto is_as_long = [&](const auto& antenna) {
        return antenna.size() == samples[0].size();
    };
    require(static_cast<int>(samples.size()) == d_link->burst().rx &&
                std::all_of(samples.begin(), samples.end(), is_as_long),
            "samples must be ",
            d_link->burst().rx,
            " rows of one length");
    resume();
    d_samples += static_cast<std::int64_t>(samples[0].size());
    try {
        if (d_backlog) {
            push_live(samples);
        } else {
            d_finder->push(samples);
        }
    } catch (...) {
        d_finder.reset(); // its workers end here, for the reason that stop() gives
        throw;
    }
    update_survey();
}

void receiver::push_live(span<const span<const gr_complex>> samples)
{
    // Short pieces let it react within a flood of bursts.
    constexpr std::size_t piece = 1024;
    d_backlog->begin_work();
    for (std::size_t first = 0; first < samples[0].size(); first += piece) {
        d_finder->shed(d_backlog->share(), d_backlog->hopeless());
        d_finder->push(stretch_of(samples, first, std::min(piece, samples[0].size() - first)));
        d_backlog->note_work();
    }
}

void receiver::finish()
{
    if (!d_finder) {
        return;
    }
    d_finder->finish();
    const std::int64_t skipped = d_finder->survey().skipped_bursts;
    d_finder.reset();
    const std::scoped_lock lock(d_mutex);
    d_survey.skipped_bursts = skipped;
}

void receiver::update_survey()
{
    const std::scoped_lock lock(d_mutex);
    const std::int64_t before = d_survey.skipped_bursts;
    d_survey = d_finder->survey();
    // One warning each time that the count doubles, which is when its highest bit changes.
    if (const std::int64_t count = d_survey.skipped_bursts;
        count > before && (count ^ before) > before) {
        d_logger->warn("skipped a burst to catch up ({:d} so far): lower the sample rate, or add "
                       "threads",
                       count);
    }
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
        if (result.cause && result.overflows > d_clock->gaps_before(result.start)) {
            result.cause = loss_cause::overflow;
            if (result.status == frame_status::bad_checksum) {
                result.status = frame_status::cut;
            }
        }
    }
    // A flood of errors must not flood the log.
    if (const std::int64_t count = result.error.empty() ? 0 : ++d_errors;
        count > 0 && (count & (count - 1)) == 0) {
        d_logger->warn("a frame failed ({:d} so far): {:s}", count, result.error);
    }
    if (result.channel.values.empty()) {
        result.channel = {result.start, d_link->channel_shape(), {}};
        result.channel.values.resize(std::accumulate(
            result.channel.shape.begin(), result.channel.shape.end(), 1, std::multiplies<>()));
    }
    publish_grid(result);
    result.channel.sequence = result.sequence;
    // The updates always end in the frame's own estimate, which a later attempt may have made.
    if (const channel_report last = std::exchange(d_last_update, {});
        last.sample != result.channel.sample || last.values != result.channel.values) {
        publish_channel(result.start, result.channel, result.details);
    }
    if (!result.symbols.empty() && is_heard(*this, "symbols")) {
        const std::array shape{result.streams,
                               static_cast<int>(result.symbols.size()) / result.streams};
        message_port_pub(
            pmt::intern("symbols"),
            array_pdu(
                with_entries(make_dict({{"start", pmt::from_long(result.start)}}), result.details),
                result.symbols,
                shape));
    }
    const std::vector<subframe> parts = std::exchange(result.subframes, {});
    for (std::size_t index = 0; index < parts.size(); ++index) {
        frame own = result;
        own.payload = parts[index].payload;
        own.status = parts[index].ok ? frame_status::ok : result.status;
        own.cause = parts[index].ok ? std::nullopt : result.cause;
        own.details.emplace_back("subframe", static_cast<std::int64_t>(index));
        own.details.emplace_back("subframes", static_cast<std::int64_t>(parts.size()));
        publish_payload(std::move(own));
    }
    if (parts.empty()) {
        publish_payload(std::move(result));
    }
}

void receiver::publish_grid(frame& result)
{
    if (!d_options.grid_listener) {
        return;
    }
    const std::optional<decoded_grid> kept = std::exchange(result.grid, {});
    try {
        if (kept && result.status == frame_status::ok) {
            d_options.grid_listener(*kept);
        }
    } catch (const std::exception& error) {
        d_logger->warn("no more grids are handed out: {:s}", error.what());
        d_options.grid_listener = {};
    }
}

void receiver::publish_payload(frame result)
{
    const bool deliverable =
        result.status == frame_status::ok || (d_options.damaged && !result.payload.empty());
    if (is_heard(*this, "pdus") || is_heard(*this, "stats")) {
        const pmt::pmt_t metadata = with_entries(pmt::make_dict(), frame_stats(result));
        if (deliverable) {
            message_port_pub(
                pmt::intern("pdus"),
                pmt::cons(metadata, pmt::init_u8vector(result.payload.size(), result.payload)));
        }
        message_port_pub(pmt::intern("stats"), metadata);
    }
    if (d_options.keep_frames) {
        if (!d_options.keep_symbols) {
            result.symbols = std::vector<gr_complex>();
        }
        const std::scoped_lock lock(d_mutex);
        d_frames.push_back(std::move(result));
    }
}

void receiver::publish_channel(std::int64_t frame_start,
                               const channel_report& report,
                               const stat_list& details)
{
    if (!is_heard(*this, "csi")) {
        return;
    }
    pmt::pmt_t metadata = make_dict(
        {{"start", pmt::from_long(frame_start)}, {"sample", pmt::from_long(report.sample)}});
    if (report.sequence) {
        metadata = with_entries(metadata, {{"sequence", std::int64_t{*report.sequence}}});
    }
    message_port_pub(pmt::intern("csi"),
                     array_pdu(with_entries(metadata, details), report.values, report.shape));
}

} // namespace gr::mimo
