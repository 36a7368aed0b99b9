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

constexpr schedule ldpc_rounds{12, 3};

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
    sum_misfit(state, values.first, values.symbols.size() - values.first, sums);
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
      d_first_estimate(frame_layout)
{
}

frame_status format2_decoder::open(const sample_buffer& buffer,
                                   const sync::burst& found,
                                   const decoding_options& options)
{
    const double preamble_symbols =
        static_cast<double>(d_layout.preamble().length()) / d_layout.symbol_length();
    begin(found, options, -0.5 - preamble_symbols / 2);
    d_segment = d_failures = 0;
    d_first_loops = d_demodulator.save();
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
        d_bytes.assign(d_header.payload_bytes + payload_check_bytes, 0);
        train(buffer);
    }
    return d_result.status;
}

void format2_decoder::demodulate_header(const sample_buffer& buffer,
                                        int blocks,
                                        symbol_detector& detector)
{
    const std::size_t slots = d_layout.code().slots();
    d_symbol = blocks * d_layout.code().slots();
    d_demodulator.restore(d_first_loops);
    d_model.open({&d_first_estimate, &detector, slots, 2});
    d_state.values.advance(0, d_symbol);
    d_demodulator.demodulate(buffer, 0, d_state.values, 0);
    d_model.estimate(d_state);
}

frame_status format2_decoder::read_header(const sample_buffer& buffer, int blocks)
{
    space_time_field field = header_field(d_layout, blocks);
    demodulate_header(buffer, blocks, field.detector());
    d_model.detect(d_state);
    raw_scratch<float> llrs(field.map().size());
    field.map().gather(d_state.llrs[0], 0, llrs);
    return decode_header(2, llrs, d_header);
}

void format2_decoder::train(const sample_buffer& buffer)
{
    grid& values = d_state.values;
    const int blocks = format2_plan::header_blocks(d_layout, d_header.streams);
    space_time_field field = header_field(d_layout, blocks);
    if (blocks * d_layout.code().slots() != d_symbol) {
        demodulate_header(buffer, blocks, field.detector());
    }
    field.put(d_header, d_state);
    d_model.forget_noise(values); // which was mostly the error of the preamble's channel
    d_model.follow(d_state);
    move_window(d_placer.shift(rough_response(d_state)));

    if (d_model.is_unsteady() || d_demodulator.is_restless()) {
        steady_header(buffer);
    } else { // the line that the loops have found serves the preamble and all these symbols
        values.advance(0, 1);
        d_demodulator.put_preamble(d_demodulator.fold(buffer), values);
        values.advance(1, d_symbol);
        d_demodulator.demodulate(buffer, 0, values, 1);
        field.put(d_header, d_state);
    }
    const std::size_t preambles = std::exchange(values.first, 0);
    d_meter.add_header(values, preambles);
    values.noise_variance += distortion();
    train_tracker(preambles > 0 ? hbkf::training::preamble : hbkf::training::blocks);
    const auto is_hit = [](const grid::symbol_info& symbol) { return symbol.noise > 1; };
    if (std::any_of(values.symbols.begin(), values.symbols.end(), is_hit)) {
        d_meter.clear();
        d_meter.add_header(values, preambles);
    }
}

void format2_decoder::steady_header(const sample_buffer& buffer)
{
    // The preamble's channel is too rough to fit gains to, so they and the header's own take turns.
    constexpr int turns = 2;
    grid& values = d_state.values;
    const double noise = values.noise_variance;
    d_demodulator.restore(d_first_loops);
    d_demodulator.demodulate(buffer, 0, values, 0);
    d_first_estimate.fit(d_demodulator.fold(buffer), noise);
    d_first_estimate.estimate(d_state);
    d_model.follow(d_state);
    for (int turn = 0; turn < turns; ++turn) {
        d_tracker.train(d_state, hbkf::training::blocks);
        values.noise_variance = noise;
        d_model.follow(d_state);
    }
}

void format2_decoder::decode_segment(const sample_buffer& buffer, const format2_plan::segment& part)
{
    const auto points = constellation::with_bits(d_header.symbol_bits);
    space_time_detector one(d_layout.code(), points);
    stream_detector several(d_header.streams, points);
    symbol_detector& detector =
        d_header.streams == 1 ? one : static_cast<symbol_detector&>(several);
    const std::size_t slots = d_header.streams == 1 ? d_layout.code().slots() : 1;
    d_model.open({&chosen(), &detector, slots, points.levels()});
    grid& values = d_state.values;
    values.advance(chosen().memory(), part.symbols);
    d_demodulator.demodulate(buffer, part.first_symbol, values, values.first);
    d_symbol = part.first_symbol + part.symbols;

    segment_decoder code(part);
    // Once a segment is lost so is the frame, and the others get little effort.
    const double effort = d_failures > 0 ? 0 : d_options->effort_or(1);
    const auto [last, passed] =
        decode_codeword(d_state, d_model, d_model, code, ldpc_rounds.at_effort(effort));
    d_result.attempt = std::max(d_result.attempt, last);
    if (passed) {
        code.believe(d_state);
        detector.expect(d_state);
    } else if (d_failures++ == 0) { // from here on the estimate may stray
        d_result.quality = rate(values.first, true);
        d_result.channel = report(values.first);
        d_model.give_up();
    }
    code.copy_bytes(span<std::uint8_t>(d_bytes).subspan(part.first_byte, part.bytes));
    d_model.conclude(d_state, passed);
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
    planar means;
    planar variances;
    soften_rows(points, d_state.llrs[0], means, variances);
    d_result.evm_db = error_vector_db(d_result.symbols, d_header.streams, means);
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
        const auto response = [&] {
            return response_at(d_state, d_state.values.symbols.size() - 1);
        };
        if (d_segment + 1 < plan.segments() && d_failures == 0 && keep_window_in_place(response) &&
            !d_external) {
            d_tracker.train(d_state, hbkf::training::decoded);
        }
    }
    return true;
}

std::int64_t format2_decoder::end() const
{
    return d_demodulator.first_sample(format2_plan(d_layout, d_header).symbols()) +
           d_layout.config().cyclic_prefix + 32;
}

frame format2_decoder::close()
{
    const bool opened = d_result.status == frame_status::ok;
    if (opened && d_segment > 0 && !d_external) {
        d_tracker.review(d_state);
    }
    frame result = take_result();
    if (d_failures == 0) {
        result.channel = report(d_state.values.symbols.size() - 1);
    }
    if (!opened) {
        return result;
    }
    result.sequence = d_header.sequence;
    result.streams = d_header.streams;
    result.load = {d_header.symbol_bits, code_rates[d_header.code_rate].value(), true};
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
