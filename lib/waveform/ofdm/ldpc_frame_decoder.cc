// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/ldpc_frame_decoder.h"

#include "coding/checksum.h"
#include "coding/modes.h"
#include "coding/qam_rows.h"
#include "detection/error_vector.h"
#include "detection/stream_detector.h"
#include "loop/public_grid.h"
#include "waveform/ofdm/header_code.h"
#include "waveform/ofdm/segment_code.h"

namespace gr::mimo::ofdm {
namespace {

constexpr schedule ldpc_rounds{16, 4};
constexpr schedule header_rounds{5, 2};
//! On an axis of the header and of the training.
constexpr int qpsk_levels = 2;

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

ldpc_frame_decoder::ldpc_frame_decoder(const layout& frame_layout)
    : format_decoder(frame_layout),
      d_first_estimate(frame_layout)
{
}

frame_status ldpc_frame_decoder::open(const sample_buffer& buffer,
                                      const sync::burst& found,
                                      const decoding_options& options)
{
    const double preamble_symbols =
        static_cast<double>(d_layout.preamble().length()) / d_layout.symbol_length();
    begin(found, options, -0.5 - preamble_symbols / 2);
    d_segment = d_failures = 0;
    d_drift = {};
    d_sounded.reset();
    d_first_loops = d_demodulator.save();
    d_first_estimate.fit(d_demodulator.fold(buffer), d_demodulator.noise_variance());

    const int short_blocks = segment_plan::header_blocks(d_layout, 2);
    const int long_blocks = segment_plan::header_blocks(d_layout, 1);
    const auto try_both_lengths = [&](auto read) {
        const frame_status status = (this->*read)(buffer, short_blocks);
        return status == frame_status::bad_header && long_blocks > short_blocks
                   ? (this->*read)(buffer, long_blocks)
                   : status;
    };
    d_result.status = try_both_lengths(&ldpc_frame_decoder::read_header);
    if (d_result.status == frame_status::bad_header && options.effort_or(1) > 0) {
        d_result.status = try_both_lengths(&ldpc_frame_decoder::track_header);
    }
    if (d_result.status == frame_status::ok && d_header.streams > d_layout.config().tx) {
        d_result.status = frame_status::bad_header;
    }
    return d_result.status;
}

space_time_field& ldpc_frame_decoder::header_field(int blocks)
{
    const auto points = constellation::with_bits(layout::header_symbol_bits);
    return d_header_fields.try_emplace(blocks, d_layout, points, blocks).first->second;
}

void ldpc_frame_decoder::demodulate_header(const sample_buffer& buffer,
                                           int blocks,
                                           symbol_detector& detector)
{
    const std::size_t slots = d_layout.code().slots();
    d_symbol = blocks * d_layout.code().slots();
    d_demodulator.restore(d_first_loops);
    d_model.open({&d_first_estimate, &detector, slots, qpsk_levels});
    d_state.values.advance(0, d_symbol);
    d_demodulator.demodulate(buffer, 0, d_state.values, 0);
    d_model.estimate(d_state);
}

frame_status ldpc_frame_decoder::read_header(const sample_buffer& buffer, int blocks)
{
    space_time_field& field = header_field(blocks);
    demodulate_header(buffer, blocks, field.detector());
    d_model.detect(d_state);
    raw_scratch<float> llrs(field.map().size());
    field.map().gather(d_state.llrs[0], llrs);
    // The two formats' headers fill the same blocks. The last frame's format is the likelier.
    const int likely = d_header.version == 3 ? 3 : 2;
    const int other = likely == 3 ? 2 : 3;
    const frame_status status = decode_header(likely, llrs, d_header);
    return status == frame_status::bad_header ? decode_header(other, llrs, d_header) : status;
}

frame_status ldpc_frame_decoder::track_header(const sample_buffer& buffer, int blocks)
{
    // In cycles per symbol: about the fastest fading that training can follow.
    constexpr double fast_fading = 0.024;
    space_time_field& field = header_field(blocks);
    demodulate_header(buffer, blocks, field.detector());
    const double periods =
        static_cast<double>(d_layout.preamble().length()) / d_layout.config().fft_size;
    const folded_preamble preamble = d_demodulator.fold(buffer);
    d_tracker.assume(d_first_estimate.response(),
                     preamble.info.time,
                     preamble_estimator::misfit + d_state.values.noise_variance / periods,
                     fast_fading / d_layout.symbol_length());
    header_decoder code(field, d_header);
    auto* const raw_bits = std::exchange(d_state.raw_bits, nullptr);
    const bool passed =
        decode_codeword(d_state, d_tracker, field.detector(), code, header_rounds).passed;
    d_state.raw_bits = raw_bits;
    d_state.round = 0;
    d_result.attempt = passed ? attempt::iterated : d_result.attempt;
    return passed ? frame_status::ok : frame_status::bad_header;
}

void ldpc_frame_decoder::train(const sample_buffer& buffer)
{
    d_bytes.assign(d_header.payload_bytes + payload_check_bytes, 0);
    grid& values = d_state.values;
    const int blocks = segment_plan::header_blocks(d_layout, d_header.streams);
    space_time_field& field = header_field(blocks);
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
    d_state.detector = d_options->own_detector();
}

void ldpc_frame_decoder::steady_header(const sample_buffer& buffer)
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

void ldpc_frame_decoder::train_beams(const sample_buffer& buffer, int slots)
{
    grid& values = d_state.values;
    d_tracker.review(d_state);
    d_sounded = sample_channel(d_state, values.symbols.size() - 1);
    d_result.channel = report(values.symbols.size() - 1);
    if (!d_beam_tracker) {
        d_beam_tracker = d_tracker.with(
            hbkf::delay_basis::for_any_delay(values.bins, values.fft_size, values.cyclic_prefix));
    }
    values.tx = d_header.streams;
    values.advance(0, slots);
    d_demodulator.demodulate(buffer, d_symbol, values, 0);
    put_training_block(d_symbol, slots, 0, values);
    for (int symbol = 0; symbol < slots; ++symbol) {
        d_demodulator.remove_gains(values, symbol);
    }
    d_state.channel.reset(2 * values.rx * values.tx, values.cells());
    d_model.open({&*d_beam_tracker, nullptr, static_cast<std::size_t>(slots), qpsk_levels});
    const double noise = values.noise_variance;
    d_beam_tracker->train(d_state, hbkf::training::blocks);
    if (d_model.is_unsteady() || d_demodulator.is_restless()) {
        values.noise_variance = noise;
        d_model.follow(d_state);
        d_beam_tracker->train(d_state, hbkf::training::blocks);
    }
}

void ldpc_frame_decoder::demodulate_segment(const sample_buffer& buffer,
                                            const segment_plan::segment& part)
{
    grid& values = d_state.values;
    values.advance(chosen().memory(), part.symbols);
    d_demodulator.demodulate(buffer, part.first_symbol, values, values.first);
    d_symbol = part.first_symbol + part.symbols;
    if (part.training.interval > 0) {
        part.training.put(part.first_symbol, values);
        d_drift.remove(d_demodulator, values);
    }
}

void ldpc_frame_decoder::decode_segment(const sample_buffer& buffer, const segment_plan& plan)
{
    if (d_segment == 0 && d_header.precoded) {
        train_beams(buffer, plan.beam_training());
    }
    if (d_segment == 0 && d_options->keep_grid) {
        keep_training(d_state.values, d_result.grid);
    }
    const segment_plan::segment part = plan.at(d_segment);
    demodulate_segment(buffer, part);
    const auto points = constellation::with_bits(d_header.symbol_bits);
    space_time_detector blocks(d_layout.code(), points);
    stream_detector streams(d_header.streams, points);
    symbol_detector& detector =
        plan.has_space_time_code() ? blocks : static_cast<symbol_detector&>(streams);
    d_model.open({&chosen(), &detector, static_cast<std::size_t>(plan.slots()), points.levels()});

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
        d_result.quality = rate(d_state.values.first, true);
        if (!d_sounded) {
            d_result.channel = report(d_state.values.first);
        }
        d_model.give_up();
    }
    code.copy_bytes(span<std::uint8_t>(d_bytes).subspan(part.first_byte, part.bytes));
    d_model.conclude(d_state, passed);
    if (passed && d_options->keep_grid) {
        keep_decoded(d_state, detector, d_result.grid);
    }
    if (d_segment + 1 == plan.segments()) {
        measure_segment(part, plan.has_space_time_code() ? &blocks : nullptr, passed);
    }
}

void ldpc_frame_decoder::measure_segment(const segment_plan::segment& part,
                                         space_time_detector* blocks,
                                         bool passed)
{
    const auto points = constellation::with_bits(d_header.symbol_bits);
    const grid& values = d_state.values;
    stream_detector streams(d_header.streams, points);
    planar& sent = d_state.llrs[0];
    if (blocks) {
        d_result.symbols = blocks->equalised(shown_symbols);
    } else if (part.training.interval == 0) {
        d_result.symbols = streams.equalised(d_state, shown_symbols);
    } else {
        const std::size_t data = values.training_blocks()[0].first - values.first;
        d_result.symbols = streams.equalised(d_state.excerpt(values.first, data), shown_symbols);
        sent = sent.columns(0, data * values.carriers());
    }
    if (!passed) {
        return;
    }
    const noise_meter::sums header = d_meter.take_sums();
    d_meter.add_payload(values, part.training.interval > 0 ? doppler().value_or(0) : 0);
    // A header's blocks count fast fading as noise.
    if (part.training.interval == 0 || d_meter.empty()) {
        d_meter.add(header);
    }
    planar means;
    planar variances;
    const std::size_t shown = d_result.symbols.size() / d_header.streams;
    soften_rows(points, sent.columns(sent.length() - shown, shown), means, variances);
    d_result.evm_db = error_vector_db(d_result.symbols, d_header.streams, means);
}

std::optional<double> ldpc_frame_decoder::doppler()
{
    return d_external ? std::nullopt : tracker().measured_doppler();
}

double ldpc_frame_decoder::distortion() const
{
    double known = 0;
    for (int chain = 0; chain < d_state.values.rx && !d_meter.empty(); ++chain) {
        known += d_meter.noise(chain) / d_state.values.rx;
    }
    return hidden_noise(known, d_demodulator.noise_variance());
}

channel_quality ldpc_frame_decoder::rate(std::size_t symbol, bool failed)
{
    const grid& values = d_state.values;
    const double repeated = d_demodulator.noise_variance();
    const double hidden = distortion();
    const double noise =
        std::max(values.noise_variance - hidden, std::min(values.noise_variance, repeated));
    // An amplifier distorts in bursts, which cost a codeword more than steady noise would. The
    // chains are scaled to a channel of unit mean power.
    constexpr double burstiness = 1.5;
    const disturbance level{noise, burstiness * hidden / d_layout.config().tx};
    const sampled_channel own = sample_channel(d_state, symbol);
    return rate_channel({d_sounded.value_or(own),
                         d_sounded ? std::optional(own) : std::nullopt,
                         level,
                         doppler(),
                         d_layout.symbol_length(),
                         failed},
                        d_header);
}

bool ldpc_frame_decoder::advance(const sample_buffer& buffer,
                                 std::int64_t limit,
                                 const channel_listener& listener)
{
    const segment_plan plan(d_layout, d_header);
    for (; d_segment < plan.segments(); ++d_segment) {
        const segment_plan::segment part = plan.at(d_segment);
        const int last = part.first_symbol + part.symbols - 1;
        if (d_demodulator.first_sample(last) + d_layout.config().fft_size > limit) {
            return false;
        }
        decode_segment(buffer, plan);
        if (d_sounded) { // the beams show neither the antennas' channel nor where its paths lie
            continue;
        }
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

std::int64_t ldpc_frame_decoder::end() const
{
    return d_demodulator.first_sample(segment_plan(d_layout, d_header).symbols()) + end_margin();
}

frame ldpc_frame_decoder::close()
{
    const bool opened = d_result.status == frame_status::ok;
    const std::size_t middle = (d_state.values.first + d_state.values.symbols.size()) / 2;
    const std::array shown{middle, d_state.values.symbols.size() - 1};
    if (opened && d_segment > 0 && !d_external) {
        tracker().review(d_state, shown);
    }
    frame result = take_result();
    if (d_failures == 0 && !d_sounded) {
        result.channel = report(d_state.values.symbols.size() - 1);
    }
    if (!opened) {
        return result;
    }
    result.sequence = d_header.sequence;
    result.streams = d_header.streams;
    result.precoded = d_header.precoded;
    result.load = {d_header.symbol_bits, code_rates[d_header.code_rate].value(), true};
    result.mode = segment_plan::mode_of(d_header);
    if (!result.quality) {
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
