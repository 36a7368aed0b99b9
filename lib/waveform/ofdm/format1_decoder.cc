// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format1_decoder.h"

#include "coding/qam_rows.h"
#include "detection/error_vector.h"
#include "loop/public_grid.h"

namespace gr::mimo::ofdm {
namespace {

constexpr schedule convolutional_rounds{8, 1};
//! A payload whose grid and channel would take more is tracked in pieces, and only forwards.
constexpr std::size_t most_grid_bytes = 24 << 20;
constexpr int piece_blocks = 64;

} // namespace

format1_decoder::format1_decoder(const layout& frame_layout)
    : format_decoder(frame_layout),
      d_forward(frame_layout)
{
}

frame_status format1_decoder::open(const sample_buffer& buffer,
                                   const sync::burst& found,
                                   const decoding_options& options)
{
    begin(found, options, (d_layout.code().slots() - 1) / 2.0);
    start_tracking(buffer);
    d_result.status = read_header(buffer);
    if (d_result.status != frame_status::ok) {
        return d_result.status;
    }

    d_result.status = frame_status::bad_checksum;
    d_result.sequence = d_header.sequence;
    d_result.load = {d_header.symbol_bits, 0.5};
    d_end = d_layout.frame_blocks(d_header.payload_bytes, d_header.symbol_bits);
    return frame_status::ok;
}

void format1_decoder::train(const sample_buffer& /*buffer*/)
{
    d_field->put(d_header, d_state);
    d_meter.add_header(d_state.values, 1);
    d_state.detector = d_options->own_detector();
    d_code.begin(d_header.payload_bytes);
    open_payload();
}

void format1_decoder::start_tracking(const sample_buffer& buffer)
{
    d_demodulator.demodulate_block(buffer, 0, d_block);
    d_demodulator.move_window(d_placer.shift(d_forward.rough_response(d_block)), d_block);
    d_demodulator.demodulate_block(buffer, 0, d_block);
    d_forward.begin(d_block, d_demodulator.noise_variance());

    d_state.values.advance(0, 1);
    d_demodulator.put_preamble(d_demodulator.fold(buffer), d_state.values);
    open_blocks(0, d_layout.first_payload_block(), 1, layout::header_symbol_bits);
    d_demodulator.put_block(0, d_block, d_state.values, row_of(0));
    d_symbol = d_layout.code().slots();
    d_forward.fill(d_state, row_of(0), d_symbol);
}

frame_status format1_decoder::read_header(const sample_buffer& buffer)
{
    while (next_block() < d_open_end) {
        take_group(buffer, next_group());
    }
    d_field->detector().detect(d_state);
    raw_scratch<float> llrs(d_field->map().size());
    d_field->map().gather(d_state.llrs[0], llrs);
    return decode_header(llrs, d_header);
}

space_time_field& format1_decoder::field_for(purpose use, int first, int end, int symbol_bits)
{
    auto& [shape, field] = d_fields[use];
    if (std::exchange(shape, {first, end, symbol_bits}) != std::tuple(first, end, symbol_bits) ||
        !field) {
        field.emplace(d_layout, constellation::with_bits(symbol_bits), end - first, first);
    }
    return *field;
}

void format1_decoder::open_blocks(int first, int end, std::size_t kept, int symbol_bits)
{
    const std::size_t slots = d_layout.code().slots();
    d_first = first;
    d_open_end = end;
    d_field = &field_for(first == 0 ? header : payload, first, end, symbol_bits);
    d_held.open(*d_field);
    estimator* channel = d_external ? &*d_external : static_cast<estimator*>(this);
    d_model.open({channel, &d_held, slots, d_field->points().levels()});

    grid& values = d_state.values;
    values.make_room(kept, (end - first) * slots);
    // The header, a user's parts and the search for gains all need the whole grid.
    if (first == 0 || d_external || d_state.detector || d_model.is_unsteady()) {
        values.forget_open_symbols();
    } else {
        d_held.hold(d_state);
    }
    for (std::size_t row = kept; row < values.symbols.size(); ++row) { // a cut frame lacks the last
        values.symbols[row] = d_demodulator.info(static_cast<double>(first * slots + row - kept));
    }
    d_state.channel.reshape(2 * values.rx * values.tx, values.open_cells());
    d_state.precision.reset(1, values.open_cells());
}

void format1_decoder::open_payload()
{
    const grid& values = d_state.values;
    const int first = next_block();
    const std::size_t rows = values.received.rows() + values.sent.rows() + d_state.channel.rows();
    const std::size_t cells = (d_end - first) * values.carriers() * d_layout.code().slots();
    const bool whole = first == d_layout.first_payload_block() &&
                       (d_external || cells * rows * sizeof(float) <= most_grid_bytes);
    open_blocks(first,
                whole || d_end - first < 2 * piece_blocks ? d_end : first + piece_blocks,
                whole ? values.symbols.size() : 0,
                d_header.symbol_bits);
    d_code.open(*d_field);
}

std::size_t format1_decoder::row_of(int block) const
{
    return d_state.values.first +
           static_cast<std::size_t>(block - d_first) * d_layout.code().slots();
}

int format1_decoder::next_group() const
{
    const int most = d_model.is_unsteady() ? 1 : d_forward.group_size(d_field->points());
    return std::min(most, d_open_end - next_block());
}

bool format1_decoder::take_block(const sample_buffer& buffer)
{
    const int block = next_block();
    const int slots = d_layout.code().slots();
    d_demodulator.demodulate_block(buffer, block, d_block);
    if (!d_model.is_unsteady()) {
        grid::symbol_info middle = d_demodulator.info(d_symbol + (slots - 1) / 2.0);
        d_demodulator.follow(
            middle,
            d_forward.agreement(block, d_block, d_field->points(), d_demodulator.carriers()),
            d_block);
    }
    d_demodulator.put_block(block, d_block, d_state.values, row_of(block));
    bool sound = true;
    if (d_model.is_unsteady()) {
        d_forward.fill(d_state, row_of(block), slots);
        sound = d_model.acquire(d_state, row_of(block));
        d_demodulator.get_block(d_state.values, row_of(block), d_block);
    }
    d_forward.add(block, d_block);
    d_symbol += slots;
    return sound;
}

void format1_decoder::take_group(const sample_buffer& buffer, int count)
{
    const std::size_t first = row_of(next_block());
    bool sound = true;
    for (int taken = 0; taken < count; ++taken) {
        sound = take_block(buffer) && sound;
    }
    d_forward.flush(d_field->points(), sound);
    if (d_held.is_holding()) {
        d_held.add(d_state, first, row_of(next_block()) - first, d_forward.held());
    } else {
        d_forward.fill(d_state, first, row_of(next_block()) - first);
    }
}

bool format1_decoder::advance(const sample_buffer& buffer,
                              std::int64_t limit,
                              const channel_listener& listener)
{
    while (next_block() < d_end) {
        if (next_block() == d_open_end) {
            d_held.detect(d_state);
            d_code.gather(d_state);
            open_payload();
        }
        const int count = next_group();
        // The timing loop may move the window by a sample or two within the group.
        const int last = d_symbol + count * d_layout.code().slots() - 1;
        if (d_demodulator.first_sample(last) + d_layout.config().fft_size + count > limit) {
            return false;
        }
        const double before = d_forward.moment();
        take_group(buffer, count);
        if (listener && !d_external && d_forward.moment() != before) {
            listener(d_state.values.start, forward_report());
        }
        if (next_block() < d_end && !d_external &&
            keep_window_in_place([&] { return d_forward.response(); })) {
            d_demodulator.carriers().apply_ramp_to_all(d_block);
            d_held.turn(d_demodulator.carriers());
            d_forward.restart(d_block);
        }
    }
    decode(listener);
    return true;
}

std::optional<schedule> format1_decoder::prepare(attempt kind, int trial, const schedule& usual)
{
    if (kind != attempt::first_pass) {
        if (d_code.is_hopeless()) {
            return std::nullopt;
        }
        d_held.release(d_state);
    }
    if (kind != attempt::searched || trial > 0 || usual.rounds == 1) {
        return estimator::prepare(kind, trial, usual);
    }
    // In a fade the decisions may slip by a quarter turn, and then agree with themselves ever
    // after. The pilots alone give a rougher channel, but one that has not slipped.
    constexpr int fits = 6; // each takes the pilots half of the way to the other carriers
    d_field->expect(scratch<float>(d_field->map().size()), d_state);
    std::fill(d_state.channel.all().begin(), d_state.channel.all().end(), 0.0F);
    for (int fit = 0; fit < fits; ++fit) {
        d_tracker.refit(d_state);
    }
    d_state.raw_bits = nullptr;
    return usual;
}

void format1_decoder::estimate(beliefs& state)
{
    if (state.round == 1) {
        beliefs training;
        training.values = state.values.excerpt(0, state.values.first);
        training.values.carrier_noise.clear();
        d_tracker.train(training, hbkf::training::preamble);
        state.values.noise_variance = training.values.noise_variance;
    }
    if (state.round > 0) {
        d_tracker.estimate(state);
    }
}

void format1_decoder::decode(const channel_listener& listener)
{
    const bool whole = next_block() == d_end && d_state.values.first > 0;
    // The paper's receiver and the one on pilots alone have no help from the code.
    const ofdm_config& config = d_layout.config();
    const bool iterates = d_external || (config.method == "default" && config.tracking == "data");
    const double effort = whole && iterates ? d_options->effort_or(1) : 0;
    schedule rounds = convolutional_rounds.at_effort(effort);
    if (d_external) { // it starts from the pilots alone, as a search does, and gets its rounds too
        d_field->expect(scratch<float>(d_field->map().size()), d_state);
        rounds.rounds *= rounds.rounds > 1 ? 2 : 1;
    } else {
        d_state.values.noise_variance = d_forward.noise_variance();
    }
    const auto [last, passed] = decode_codeword(d_state, d_model, d_model, d_code, rounds);
    d_result.attempt = last;
    d_result.status = passed ? frame_status::ok : frame_status::bad_checksum;
    d_result.payload = d_code.payload();
    if (!d_external && last == attempt::first_pass) {
        return;
    }
    // An estimator that has seen the whole frame is heard as often as the tracker would be.
    const std::size_t end = d_state.values.symbols.size();
    for (std::size_t row = d_state.values.first + 1; d_external && listener && row + 2 < end;
         row += space_time_tracker::longest_group) {
        listener(d_state.values.start, report(row));
    }
    d_result.channel = report(end - 1);
}

void format1_decoder::measure_payload()
{
    // With a wide FFT the header has measured the noise well enough, and one block fills a display.
    constexpr std::size_t most_cells = 1024;
    const int slots = d_layout.code().slots();
    const auto symbols = static_cast<int>(
        std::min(noise_meter::most_symbols, most_cells / d_state.values.carriers()));
    const int blocks = std::clamp(symbols / slots, 1, d_end - d_first);
    d_held.spread(d_state, d_options->keep_grid ? 0 : row_of(d_end - blocks));
    beliefs tail = d_state.excerpt(row_of(d_end - blocks), row_of(d_end) - row_of(d_end - blocks));
    tail.values.skipped = 0;
    space_time_field& field = field_for(purpose::tail, d_end - blocks, d_end, d_header.symbol_bits);
    field.detector().detect(tail);
    d_result.symbols = field.detector().equalised(shown_symbols);
    if (d_result.status != frame_status::ok) {
        return;
    }
    raw_scratch<std::uint8_t> bits(d_code.input().size());
    encode_payload(
        d_result.payload, bits, d_options->keep_grid ? 0 : bits.size() - field.map().size());
    const auto last_bits = [&](const space_time_field& of) {
        raw_scratch<float> llrs(of.map().size());
        certain_llrs({&bits[bits.size() - llrs.size()], llrs.size()}, llrs);
        return llrs;
    };
    if (d_options->keep_grid) {
        d_field->scatter(last_bits(*d_field), d_state.llrs[0]);
        keep_decoded(d_state, d_field->detector(), d_result.grid);
    }
    field.expect(last_bits(field), tail);
    d_meter.add_payload(tail.values);
    d_result.evm_db = error_vector_db(d_result.symbols, 1, field.detector().expected());
}

std::int64_t format1_decoder::end() const
{
    return d_state.values.start + d_layout.block_start(d_end) + end_margin();
}

channel_report format1_decoder::forward_report() const
{
    const double symbol = (d_forward.moment() + 0.5) * d_layout.code().slots() - 0.5;
    return d_demodulator.report(d_forward.response(), d_demodulator.info(symbol).time);
}

frame format1_decoder::close()
{
    const int first = d_layout.first_payload_block();
    if (d_result.sequence && next_block() == d_end) {
        measure_payload();
    } else if (d_result.sequence && 2 * (next_block() - first) >= d_end - first) {
        decode({}); // with less than half of a rate-1/2 codeword, that would only waste time
    }
    if (d_result.channel.values.empty()) {
        d_result.channel = forward_report();
    }
    return take_result();
}

} // namespace gr::mimo::ofdm
