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
      d_tracker(d_layout)
{
}

grid::symbol_info format1_decoder::info(double block) const
{
    return d_demodulator.info((block + 0.5) * d_layout.code().slots() - 0.5);
}

bool format1_decoder::may_be_quick(const sync::burst& found, int symbol_bits) const
{
    const ofdm_config& link = d_layout.config();
    const double margin_db = found.snr_db() + 10 * std::log10(link.rx / 2.0) - 3 * symbol_bits;
    return d_options->quick && !d_options->estimator && link.method == "default" &&
           link.tracking == "data" && (margin_db > 0 || d_options->share == 0);
}

frame_status format1_decoder::open(const sample_buffer& buffer,
                                   const sync::burst& found,
                                   const decoding_options& options)
{
    d_options = &options;
    d_start = found.start;
    d_quick = may_be_quick(found, layout::header_symbol_bits);
    read_header(buffer, found);
    if (d_quick && options.share > 0) {

        const bool kept =
            (end() - d_start + d_layout.header_span()) * d_layout.config().rx < most_kept_samples;
        if (d_status == frame_status::ok ? !kept || !may_be_quick(found, d_header.symbol_bits)
                                         : d_layout.version() == 1) {
            d_quick = false;
            read_header(buffer, found);
        }
    }
    return d_status;
}

void format1_decoder::read_header(const sample_buffer& buffer, const sync::burst& found)
{
    d_demodulator.begin(found, (d_layout.code().slots() - 1) / 2.0);
    train(buffer);
    d_next = 1;
    d_placed = 0;
    d_llrs.clear();

    const auto points = constellation::with_bits(layout::header_symbol_bits);
    while (d_next < d_layout.first_payload_block()) {
        take_group(buffer, next_group(d_layout.first_payload_block(), points), points);
    }
    d_status = decode_header(d_llrs, d_header);
    d_llrs.clear();
    if (d_status == frame_status::ok) {
        d_end = d_layout.frame_blocks(d_header.payload_bytes, d_header.symbol_bits);
        if (d_grid) {
            d_grid->open_payload(d_header);
        }
    }
}

void format1_decoder::train(const sample_buffer& buffer)
{
    d_demodulator.demodulate_block(buffer, 0, d_values);
    d_demodulator.move_window(d_placer.shift(d_tracker.rough_response(d_values)), d_values);
    d_demodulator.demodulate_block(buffer, 0, d_values);
    d_tracker.begin(d_values, d_demodulator.noise_variance(), d_quick);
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
        if (listener && !d_grid && d_tracker.moment() != before) {
            listener(d_start, report());
        }
        if (d_next < d_end && !d_grid) {
            keep_window_in_place();
        }
    }
    return true;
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
    frame result;
    result.status = d_status;
    result.symbols = d_tracker.equalised();
    result.channel = report();
    d_demodulator.measure(d_next * d_layout.code().slots(), d_tracker.noise_variance(), result);
    if (d_status != frame_status::ok) {
        return result;
    }
    result.sequence = d_header.sequence;
    result.status = frame_status::bad_checksum;
    // With less than half of a rate-1/2 codeword, decoding would only waste time.
    if (2 * d_llrs.size() < coded_payload_size(d_header.payload_bytes)) {
        return result;
    }
    result.payload.resize(d_header.payload_bytes);
    if (d_grid ? d_grid->decode(*d_options, result) : decode_payload(d_llrs, result.payload)) {
        result.status = frame_status::ok;
    }
    for (std::size_t i = 0; d_options->keep_bits && !d_grid && i < d_llrs.size(); ++i) {
        result.raw_bits.push_back(d_llrs[i] > 0);
    }
    d_grid.reset();
    return result;
}

} // namespace gr::mimo::ofdm
