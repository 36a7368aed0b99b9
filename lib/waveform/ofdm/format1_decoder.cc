// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format1_decoder.h"

#include <algorithm>

namespace gr::mimo::ofdm {

namespace {

//! A block with this much of the usual noise, or more, would mislead the tracker.
constexpr float spoilt = 2;

} // namespace

format1_decoder::format1_decoder(const layout& frame_layout)
    : format_decoder(frame_layout),
      d_demodulator(d_layout),
      d_placer(d_layout),
      d_tracker(d_layout),
      d_probe(d_layout, d_demodulator)
{
}

grid::symbol_info format1_decoder::info(double block) const
{
    return d_demodulator.info((block + 0.5) * d_layout.code().slots() - 0.5);
}

frame_status format1_decoder::open(const sample_buffer& buffer,
                                   const sync::burst& found,
                                   const decoding_options& options)
{
    d_options = &options;
    d_start = found.start;
    d_result = {};
    d_demodulator.begin(found, (d_layout.code().slots() - 1) / 2.0);
    train(buffer);
    d_next = 1;
    d_placed = 0;
    d_llrs.clear();

    const auto points = constellation::with_bits(layout::header_symbol_bits);
    while (d_next < d_layout.first_payload_block()) {
        take_group(buffer, next_group(d_layout.first_payload_block(), points), points);
    }
    const frame_status status = decode_header(d_llrs, d_header);
    d_llrs.clear();
    d_result.status = status == frame_status::ok ? frame_status::bad_checksum : status;
    if (status == frame_status::ok) {
        d_result.sequence = d_header.sequence;
        d_result.load = {d_header.symbol_bits, 0.5};
        d_end = d_layout.frame_blocks(d_header.payload_bytes, d_header.symbol_bits);
        d_probe.open_payload(d_header, d_end);
        if (d_grid) {
            d_grid->open_payload(d_header);
        }
    }
    return status;
}

void format1_decoder::train(const sample_buffer& buffer)
{
    d_demodulator.demodulate_block(buffer, 0, d_values);
    d_demodulator.move_window(d_placer.shift(d_tracker.rough_response(d_values)), d_values);
    d_demodulator.demodulate_block(buffer, 0, d_values);
    d_tracker.begin(d_values, d_demodulator.noise_variance());
    d_probe.begin();
    d_probe.add(0, d_values);
    d_grid.reset();
    if (d_options->estimator) {
        d_grid.emplace(d_layout, d_demodulator, buffer);
        d_grid->add(0, d_values);
    }
}

int format1_decoder::next_group(int end, const constellation& points) const
{
    // A block with blanked samples is a group of its own, from which nothing is learned.
    const int most = std::min(d_tracker.group_size(points), end - d_next);
    int count = 0;
    while (count < most && d_demodulator.block_noise(d_next + count) < spoilt) {
        ++count;
    }
    return std::max(count, 1);
}

void format1_decoder::take_group(const sample_buffer& buffer,
                                 int count,
                                 const constellation& points)
{
    const float noise = d_demodulator.block_noise(d_next);
    for (const int end = d_next + count; d_next < end; ++d_next) {
        d_demodulator.demodulate_block(buffer, d_next, d_values);
        if (noise < spoilt) {
            grid::symbol_info middle = info(d_next);
            d_demodulator.follow(
                middle,
                d_tracker.agreement(d_next, d_values, points, d_demodulator.carriers()),
                d_values);
        }
        d_tracker.add(d_next, d_values);
        d_probe.add(d_next, d_values);
        if (d_grid) {
            d_grid->add(d_next, d_values);
        }
    }
    const std::size_t before = d_llrs.size();
    d_tracker.flush(points, noise < spoilt, d_llrs);
    if (noise >= spoilt) {
        bound_llrs({&d_llrs[before], d_llrs.size() - before}, 1 / noise, 1e6F);
    }
}

bool format1_decoder::advance(const sample_buffer& buffer,
                              std::int64_t limit,
                              const channel_listener& listener)
{
    const auto points = constellation::with_bits(d_header.symbol_bits);
    while (d_next < d_end) {
        const int count = next_group(d_end, points);
        // The timing loop may move the window by a sample or two within the group.
        const int last = (d_next + count) * d_layout.code().slots() - 1;
        if (d_demodulator.first_sample(last) + d_layout.config().fft_size + count > limit) {
            return false;
        }
        const double before = d_tracker.moment();
        take_group(buffer, count, points);
        if (d_next > d_probe.first_block()) {
            d_probe.set_channel(d_next - count, d_next, d_tracker.response());
        }
        if (listener && !d_grid && d_tracker.moment() != before) {
            listener(d_start, report());
        }
        if (d_next < d_end && !d_grid) {
            keep_window_in_place();
        }
    }
    decode(listener);
    return true;
}

void format1_decoder::decode(const channel_listener& listener)
{
    d_result.payload.resize(d_header.payload_bytes);
    if (d_grid ? d_grid->decode(*d_options, d_result) : decode_payload(d_llrs, d_result.payload)) {
        d_result.status = frame_status::ok;
    }
    if (!d_grid) {
        for (std::size_t i = 0; d_options->keep_bits && i < d_llrs.size(); ++i) {
            d_result.raw_bits.push_back(d_llrs[i] > 0);
        }
        return;
    }
    // The estimator has seen the whole frame at once. It is heard as often as the tracker would be.
    const int step = space_time_tracker::longest_group / d_layout.code().slots();
    for (int block = d_layout.first_payload_block(); listener && block + 1 < d_end; block += step) {
        listener(d_start, d_grid->report(block));
    }
    for (int block = d_probe.first_block(); block < d_end; ++block) {
        d_probe.set_channel(block, block + 1, d_grid->response(block));
    }
    d_result.channel = d_grid->report(d_end - 1);
}

void format1_decoder::keep_window_in_place()
{
    if ((d_next - d_placed) * d_layout.block_length() < window_placer::interval) {
        return;
    }
    d_placed = d_next;
    if (const int shift = d_placer.correction(d_tracker.response()); shift != 0) {
        d_demodulator.move_window(shift, d_values);
        d_tracker.restart(d_values);
        d_probe.follow_window();
    }
}

std::int64_t format1_decoder::position() const
{
    return d_demodulator.first_sample(d_next * d_layout.code().slots()) -
           2 * std::int64_t{d_layout.symbol_length()};
}

std::int64_t format1_decoder::end() const
{
    return d_start + d_layout.block_start(d_end) + d_layout.config().cyclic_prefix + 32;
}

channel_report format1_decoder::report() const
{
    return d_demodulator.report(d_tracker.response(), info(d_tracker.moment()).time);
}

frame format1_decoder::close()
{
    const bool opened = d_result.sequence.has_value();
    // With less than half of a rate-1/2 codeword, decoding would only waste time.
    if (opened && d_result.payload.empty() &&
        2 * d_llrs.size() >= coded_payload_size(d_header.payload_bytes)) {
        decode({});
    }
    frame result = std::exchange(d_result, {});
    if (opened && d_next == d_end) {
        d_probe.measure_payload(result);
    }
    if (result.channel.values.empty()) {
        result.channel = report();
    }
    d_demodulator.measure(d_next * d_layout.code().slots(), d_probe.meter(), result);
    d_grid.reset();
    return result;
}

} // namespace gr::mimo::ofdm
