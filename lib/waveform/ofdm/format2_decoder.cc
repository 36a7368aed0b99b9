// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format2_decoder.h"

#include "coding/checksum.h"
#include "coding/modes.h"
#include "coding/qam_rows.h"
#include "detection/error_vector.h"
#include "detection/stream_detector.h"
#include "waveform/ofdm/channel_rating.h"
#include "waveform/ofdm/segment_code.h"
#include "waveform/ofdm/space_time_field.h"

namespace gr::mimo::ofdm {
namespace {

//! The rounds after the first, at an effort of one.
constexpr int further_rounds = 11;

space_time_field header_field(const layout& frame_layout, int blocks)
{
    return {frame_layout, constellation::with_bits(layout::header_symbol_bits), blocks};
}

//! The least-squares channel [FFT bin, rx, tx] of open symbols that are whole space-time blocks.
scratch<gr_complex> rough_response(beliefs& state)
{
    const grid& values = state.values;
    misfit_sums sums;
    std::fill(state.channel.all().begin(), state.channel.all().end(), 0.0F);
    sum_misfit(state, values.first, values.symbols.size() - values.first, 0, sums);
    for (std::size_t row = 0; row < sums.gradient.rows(); ++row) {
        std::transform(sums.gradient.row(row),
                       sums.gradient.row(row) + values.carriers(),
                       state.channel.row(row),
                       [&](float sum) { return sum / static_cast<float>(sums.weight); });
    }
    return response_at(state, values.first);
}

} // namespace

format2_decoder::format2_decoder(const layout& frame_layout)
    : format_decoder(frame_layout),
      d_demodulator(frame_layout),
      d_first_estimate(frame_layout),
      d_placer(frame_layout),
      d_meter(frame_layout),
      d_tracker(frame_layout.bins(),
                frame_layout.config().fft_size,
                frame_layout.config().cyclic_prefix,
                frame_layout.config().doppler)
{
}

frame_status format2_decoder::open(const sample_buffer& buffer,
                                   const sync::burst& found,
                                   const decoding_options& options)
{
    d_options = &options;
    d_external.reset();
    d_result = {};
    d_meter.clear();
    d_segment = d_placed = d_failures = 0;
    const double preamble_symbols =
        static_cast<double>(d_layout.preamble().length()) / d_layout.symbol_length();
    d_demodulator.begin(found, -0.5 - preamble_symbols / 2);
    d_demodulator.describe(d_state.values);
    d_loops = d_demodulator.save();
    d_first_estimate.fit(d_demodulator.fold(buffer), d_demodulator.noise_variance());

    const int short_blocks = format2_plan::header_blocks(d_layout, 2);
    const int long_blocks = format2_plan::header_blocks(d_layout, 1);
    d_result.status = read_header(buffer, short_blocks);
    if (d_result.status == frame_status::bad_header && long_blocks > short_blocks) {
        d_result.status = read_header(buffer, long_blocks);
    }
    if (d_result.status == frame_status::ok && d_header.streams > d_layout.config().tx) {
        d_result.status = frame_status::bad_header;
    }
    if (d_result.status == frame_status::ok) {
        if (options.estimator) {
            d_external.emplace(options);
        }
        d_state.raw_bits = options.keep_bits ? &d_result.raw_bits : nullptr;
        d_bytes.assign(d_header.payload_bytes + payload_check_bytes, 0);
        train(buffer);
    }
    return d_result.status;
}

void format2_decoder::demodulate_header(const sample_buffer& buffer, int blocks)
{
    d_symbol = blocks * d_layout.code().slots();
    d_state.round = 0;
    d_state.values.advance(0, d_symbol);
    d_demodulator.demodulate(buffer, 0, d_state.values, 0);
    d_first_estimate.fill(d_state);
}

frame_status format2_decoder::read_header(const sample_buffer& buffer, int blocks)
{
    demodulate_header(buffer, blocks);
    space_time_field field = header_field(d_layout, blocks);
    field.detector().detect(d_state);
    raw_scratch<float> llrs(field.map().size());
    field.map().gather(d_state.llrs[0], 0, llrs);
    return decode_header(2, llrs, d_header);
}

void format2_decoder::train(const sample_buffer& buffer)
{
    grid& values = d_state.values;
    const int blocks = format2_plan::header_blocks(d_layout, d_header.streams);
    if (blocks * d_layout.code().slots() != d_symbol) {
        demodulate_header(buffer, blocks);
    }
    space_time_field field = header_field(d_layout, blocks);
    field.put(d_header, d_state);
    synchronise();
    d_demodulator.move_window(d_placer.shift(rough_response(d_state)), values.received);

    values.advance(0, 1);
    d_demodulator.put_preamble(d_demodulator.fold(buffer), values);
    values.advance(1, d_symbol);
    d_demodulator.demodulate(buffer, 0, values, 1);
    field.put(d_header, d_state);
    d_meter.add_header(values, 1);
    values.noise_variance += distortion();
    values.first = 0;
    d_state.channel.reset(2 * values.rx * values.tx, values.cells());
    d_tracker.train(d_state, true);
}

void format2_decoder::synchronise()
{
    grid& values = d_state.values;
    d_demodulator.restore(d_loops);
    for (std::size_t symbol = values.first; symbol < values.symbols.size(); ++symbol) {
        bin_moments agreement;
        measure_agreement(d_state, symbol, d_work);
        d_demodulator.carriers().add_moments(d_work, 0, agreement);
        d_demodulator.follow(
            values.symbols[symbol], agreement, values.received, symbol * values.carriers());
    }
}

void format2_decoder::estimate(beliefs& state)
{
    if (state.round > 0) {
        synchronise();
    }
    chosen().estimate(state);
}

void format2_decoder::decode_segment(const sample_buffer& buffer, const format2_plan::segment& part)
{
    grid& values = d_state.values;
    values.advance(chosen().memory(), part.symbols);
    d_loops = d_demodulator.save();
    d_demodulator.demodulate(buffer, part.first_symbol, values, values.first);
    d_symbol = part.first_symbol + part.symbols;

    const auto points = constellation::with_bits(d_header.symbol_bits);
    space_time_detector one(d_layout.code(), points);
    stream_detector several(d_header.streams, points);
    symbol_detector& detector =
        d_header.streams == 1 ? one : static_cast<symbol_detector&>(several);
    segment_decoder code(part);
    // Once a segment is lost so is the frame, and the others get little effort.
    const double effort = d_failures > 0 ? 0 : d_options->effort_or(1);
    const int rounds = 1 + static_cast<int>(std::ceil(further_rounds * effort));
    const bool passed = iterate(d_state, *this, detector, code, {rounds, 3});
    if (passed) {
        code.believe(d_state);
        detector.expect(d_state);
    } else if (d_failures++ == 0) { // from here on the estimate may stray
        d_result.quality = rate(values.first, true);
        d_result.channel = report(values.first);
    }
    code.copy_bytes(span<std::uint8_t>(d_bytes).subspan(part.first_byte, part.bytes));
    synchronise();
    chosen().confirm(d_state);
    if (part.first_byte + part.bytes == static_cast<int>(d_bytes.size())) {
        d_result.symbols = d_header.streams == 1 ? one.equalised(shown_symbols)
                                                 : several.equalised(d_state, shown_symbols);
        if (passed) {
            measure_segment(points);
        }
    }
}

void format2_decoder::measure_segment(const constellation& points)
{
    d_meter.add_payload(d_state.values);
    planar variances;
    soften_rows(points, d_state.llrs[0], d_work, variances);
    d_result.evm_db = error_vector_db(d_result.symbols, d_header.streams, d_work);
}

double format2_decoder::distortion() const
{
    double known = 0;
    for (int chain = 0; chain < d_state.values.rx && !d_meter.empty(); ++chain) {
        known += d_meter.noise(chain) / d_state.values.rx;
    }
    return hidden_noise(known, d_demodulator.noise_variance());
}

channel_quality format2_decoder::rate(std::size_t symbol, bool failed) const
{
    const grid& values = d_state.values;
    const double repeated = d_demodulator.noise_variance();
    const double hidden = distortion();
    const double noise =
        std::max(values.noise_variance - hidden, std::min(values.noise_variance, repeated));
    // An amplifier distorts in bursts, which cost a codeword more than steady noise would. The
    // chains are scaled to a channel of unit mean power.
    constexpr double burstiness = 1.5;
    return rate_channel(
        d_state, symbol, {noise, burstiness * hidden / values.tx}, d_header, failed);
}

bool format2_decoder::advance(const sample_buffer& buffer,
                              std::int64_t limit,
                              const channel_listener& listener)
{
    const format2_plan plan(d_layout, d_header);
    for (; d_segment < plan.segments(); ++d_segment) {
        const format2_plan::segment part = plan.at(d_segment);
        const int last = part.first_symbol + part.symbols - 1;
        if (d_demodulator.first_sample(last) + d_layout.config().fft_size > limit) {
            return false;
        }
        decode_segment(buffer, part);
        if (listener) {
            listener(d_state.values.start, report(d_state.values.symbols.size() - 1));
        }
        if (d_segment + 1 < plan.segments()) {
            keep_window_in_place();
        }
    }
    return true;
}

void format2_decoder::keep_window_in_place()
{
    if ((d_symbol - d_placed) * d_layout.symbol_length() < window_placer::interval ||
        d_failures > 0) {
        return;
    }
    d_placed = d_symbol;
    grid& values = d_state.values;
    const int shift = d_placer.correction(response_at(d_state, values.symbols.size() - 1));
    if (shift == 0) {
        return;
    }
    d_demodulator.move_window(shift, values.received);
    d_demodulator.carriers().apply_ramp_to_all(d_state.channel);
    for (grid::symbol_info& symbol : values.symbols) {
        symbol.delay += shift;
    }
    if (!d_external) {
        d_tracker.train(d_state, false);
    }
}

std::int64_t format2_decoder::position() const
{
    return d_demodulator.first_sample(d_symbol) - 2 * std::int64_t{d_layout.symbol_length()};
}

std::int64_t format2_decoder::end() const
{
    return d_demodulator.first_sample(format2_plan(d_layout, d_header).symbols()) +
           d_layout.config().cyclic_prefix + 32;
}

channel_report format2_decoder::report(std::size_t symbol) const
{
    return d_demodulator.report(response_at(d_state, symbol), d_state.values.symbols[symbol].time);
}

frame format2_decoder::close()
{
    const bool opened = d_result.status == frame_status::ok;
    if (opened && d_segment > 0 && !d_external) {
        d_tracker.review(d_state);
    }
    frame result = std::exchange(d_result, {});
    if (d_failures == 0) {
        result.channel = report(d_state.values.symbols.size() - 1);
    }
    d_demodulator.measure(d_symbol, d_meter, result);
    if (!opened) {
        return result;
    }
    result.sequence = d_header.sequence;
    result.streams = d_header.streams;
    result.load = {d_header.symbol_bits, code_rates[d_header.code_rate].value()};
    result.mode = format2_plan::mode_of(d_header);
    if (!result.quality) {
        const std::size_t middle = (d_state.values.first + d_state.values.symbols.size()) / 2;
        result.quality = rate(middle, false);
    }
    result.status = frame_status::bad_checksum;
    if (d_segment > 0) {
        result.payload.assign(d_bytes.begin(), d_bytes.end() - payload_check_bytes);
        if (with_checksum(result.payload, payload_check_bytes) == d_bytes) {
            result.status = frame_status::ok;
        }
    }
    return result;
}

} // namespace gr::mimo::ofdm
