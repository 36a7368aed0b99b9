// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/field_receiver.h"

#include "detection/error_vector.h"
#include "loop/public_grid.h"
#include "receiver/frame_decoder.h"
#include "waveform/wifi/carriers.h"

namespace gr::mimo::wifi {
namespace {

constexpr schedule data_rounds{8, 2};
constexpr std::size_t tracked_together = 8; //!< symbols, which are two of the tracker's looks
//! In cycles per sample. At 20 MS/s, the tracker so learns shifts from 15 Hz to 2 kHz.
constexpr double slowest_fading = 7.5e-7;
//! A cyclic shift or a precoder moves the paths, and not the edges of the symbols. So the streams'
//! window stays near the legacy one, which such shifts have made up to 8 samples early.
constexpr std::pair window_freedom{-1, 8};

ofdm::numerology numerology_of(const burst_config& config, standard kind)
{
    return {config, fft_size, long_prefix, bins_of(kind)};
}

//! On VHT's pilots all streams send the same training, so each starts from a cubic through its
//! neighbours. The paths lie round a third of the prefix.
void interpolate_pilots(planar& response)
{
    const auto step = static_cast<gr_complex>(turn(long_prefix / 3.0 / fft_size));
    for (std::size_t pair = 0; pair < response.rows() / 2; ++pair) {
        for (const std::size_t k : pilot_carriers(standard::vht)) {
            const auto both = [&](std::size_t distance, gr_complex turned) {
                return response.at(pair, k + distance) * turned +
                       response.at(pair, k - distance) * std::conj(turned);
            };
            response.set(pair, k, (4.0F * both(1, step) - both(2, step * step)) / 6.0F);
        }
    }
}

} // namespace

field_receiver::field_receiver(const burst_config& config, standard kind)
    : d_demodulator(numerology_of(config, kind)),
      d_model(d_demodulator),
      d_placer(numerology_of(config, kind)),
      d_tracker(hbkf::delay_basis::for_any_delay(bins_of(kind), fft_size, long_prefix),
                slowest_fading)
{
}

void field_receiver::read_training(const sample_buffer& buffer, standard kind)
{
    grid& values = d_state.values;
    d_demodulator.demodulate(buffer, 0, values, 0);
    const std::size_t carriers = values.carriers();
    planar response;
    response.reset(2 * values.rx * values.tx, carriers);
    for (int pair = 0; pair < values.rx * values.tx; ++pair) {
        for (std::size_t k = 0; k < carriers; ++k) {
            gr_complex sum;
            for (std::size_t cell = k; cell < values.cells(); cell += carriers) {
                sum += values.received.at(pair / values.tx, cell) *
                       std::conj(values.sent.at(pair % values.tx, cell));
            }
            response.set(pair, k, sum / static_cast<float>(values.symbols.size()));
        }
    }
    if (kind == standard::vht && values.tx > 1) {
        interpolate_pilots(response);
    }
    d_state.channel.reshape(response.rows(), values.cells());
    interpolate_channel(response, response, 0, values.symbols.size() - 1, d_state);
}

void field_receiver::train(const sample_buffer& buffer,
                           const sync::burst& found,
                           const burst_format& format,
                           int shift)
{
    const bool legacy = format.kind == standard::legacy;
    const int count = legacy ? 2 : training_symbols(format.space_time_streams);
    ofdm::demodulator::field training{legacy ? long_training_start : stream_training_start,
                                      legacy ? 0 : long_prefix};
    d_demodulator.begin(found, format.space_time_streams, training, (count - 1) / 2.0);
    grid& values = d_state.values;
    d_demodulator.describe(values);
    d_model.begin(found);
    d_model.forget_noise(values);
    values.advance(0, count);
    put_training(format.kind, values);
    d_state.round = 0;
    d_state.detector = nullptr;
    d_external.reset();
    d_noises.clear();

    d_demodulator.move_window(shift, values.received);
    read_training(buffer, format.kind);
    const int wanted = d_placer.shift(ofdm::response_at(d_state, 0));
    const int allowed =
        legacy ? wanted : std::clamp(wanted, window_freedom.first, window_freedom.second);
    d_shift = shift + allowed;
    training.late = d_late = allowed - wanted;
    if (wanted != 0) {
        d_demodulator.move_window(wanted, values.received);
        d_demodulator.seek(training);
        read_training(buffer, format.kind);
    }
    d_tracker.set_shared_carriers(format.kind == standard::vht
                                      ? span<const std::size_t>(pilot_carriers(format.kind))
                                      : span<const std::size_t>());
    d_state.precision.reshape(1, values.cells());
    for (int symbol = 0; symbol < count; ++symbol) {
        d_state.set_error(symbol, values.noise_variance * values.tx / count);
    }
    d_trained = d_state.excerpt(0, count);
    d_smoothed = false;
    d_loops = d_demodulator.save();
}

void field_receiver::smooth_training()
{
    if (!std::exchange(d_smoothed, true)) {
        d_tracker.train(d_trained, hbkf::training::blocks);
        d_tracker.review(d_trained);
        d_state.values.noise_variance = d_trained.values.noise_variance;
    }
}

void field_receiver::hold_channel()
{
    const grid& values = d_state.values;
    const std::size_t middle = d_trained.values.symbols.size() / 2 * values.carriers();
    const planar response = d_trained.channel.columns(middle, values.carriers());
    d_state.channel.reshape(response.rows(), values.open_cells());
    interpolate_channel(response, response, values.first, values.symbols.size() - 1, d_state);
    d_state.precision.reshape(1, values.open_cells());
    std::fill(d_state.precision.all().begin(),
              d_state.precision.all().end(),
              d_trained.precision.row(0)[middle]);
}

void field_receiver::read(const sample_buffer& buffer, data_field& field, int lead, int symbols)
{
    grid& values = d_state.values;
    values.symbols = d_trained.values.symbols;
    values.received = d_trained.values.received;
    values.sent = d_trained.values.sent;
    values.variances = d_trained.values.variances;
    values.advance(values.symbols.size(), symbols);
    d_samples = &buffer;
    d_field = &field;
    field.put_pilots(values);
    hold_channel();

    const burst_format& format = field.format();
    d_demodulator.restore(d_loops);
    // The paths begin a third of the way into either prefix.
    d_demodulator.seek(
        {lead, format.prefix(), d_late + divide_up(long_prefix - format.prefix(), 3)});
    d_model.open({this, &field, static_cast<std::size_t>(format.slots()), field.points().levels()});
    for (int symbol = 0; symbol < symbols; ++symbol) {
        d_demodulator.demodulate_one(buffer, symbol, values, values.first + symbol);
        if (!d_model.is_unsteady()) { // otherwise the model seeks each symbol's gains
            d_model.follow_symbol(d_state, values.first + symbol);
        }
    }
}

const planar& field_receiver::detect()
{
    if (d_model.is_unsteady()) {
        d_model.follow(d_state);
    }
    d_model.detect(d_state);
    return d_state.llrs[0];
}

void field_receiver::track_forwards()
{
    grid& values = d_state.values;
    const auto retrain = [&] {
        beliefs training = d_trained;
        d_tracker.train(training, hbkf::training::blocks);
    };
    retrain();
    d_demodulator.restore(d_loops);
    d_model.forget_noise(values);
    std::fill(d_state.llrs[0].all().begin(), d_state.llrs[0].all().end(), 0.0F);
    d_field->expect(d_state);
    for (std::size_t first = values.first; first < values.symbols.size();
         first += tracked_together) {
        const std::size_t count = std::min(tracked_together, values.symbols.size() - first);
        const auto keep_channel = [&](const beliefs& part) {
            const std::size_t cell = (first - values.first) * values.carriers();
            d_state.channel.copy_columns(part.channel, 0, part.values.cells(), cell);
            d_state.precision.copy_columns(part.precision, 0, part.values.cells(), cell);
        };
        beliefs part = d_state.excerpt(first, count);
        d_tracker.estimate(part);
        keep_channel(part);
        for (std::size_t symbol = first; symbol < first + count; ++symbol) {
            // A channel that was stale has also misled the clock's loop, and so the FFT.
            d_demodulator.demodulate_one(
                *d_samples, static_cast<int>(symbol - values.first), values, symbol);
            d_model.follow_symbol(d_state, symbol);
        }
        part = d_state.excerpt(first, count);
        part.round = 1; // which searches, as a filter's decisions fail where the streams are alike
        part.priors[0].reset(d_state.llrs[0].rows(),
                             part.values.cells() / d_field->format().slots());
        for (int turn = 0; turn < 2; ++turn) { // the second decides on what the first has shown
            d_field->detect(part);
            d_field->expect(part);
            d_tracker.revise(part);
        }
        keep_channel(part);
        d_tracker.confirm(part);
    }
    retrain();
}

std::optional<schedule> field_receiver::prepare(attempt kind, int trial, const schedule& usual)
{
    if (kind != attempt::first_pass && trial == 0 && d_code->is_hopeless()) {
        return std::nullopt;
    }
    const bool is_long =
        d_state.values.symbols.size() - d_state.values.first > 2 * tracked_together;
    if (kind != attempt::searched || trial > 0 || usual.rounds == 1 || !is_long ||
        d_model.is_unsteady()) {
        return estimator::prepare(kind, trial, usual);
    }
    if (is_damaged_locally(d_code->frames())) {
        return std::nullopt;
    }
    if (d_external) { // it goes on for as many rounds
        return schedule{usual.rounds + 1, usual.patience, false, 1};
    }
    track_forwards();
    d_state.raw_bits = nullptr;
    return usual;
}

void field_receiver::estimate(beliefs& state)
{
    if (d_external) {
        d_external->estimate(state);
    } else if (state.round > 0) {
        d_tracker.estimate(state);
    }
}

void field_receiver::measure_noise()
{
    const grid& values = d_state.values;
    d_noises.assign(values.rx, 0);
    symbol_fit fit;
    planar errors;
    for (std::size_t symbol = values.first; symbol < values.symbols.size(); ++symbol) {
        compare_symbol(d_state, symbol, fit, errors);
        const float precision =
            d_state.precision.row(0)[(symbol - values.first) * values.carriers()];
        for (int r = 0; r < values.rx; ++r) {
            d_noises[r] += fit.chains[r].misfit * values.symbols[symbol].noise /
                           (std::max(precision, 1e-20F) * static_cast<double>(values.open_cells()));
        }
    }
}

void field_receiver::decode(const decoding_options& options, frame& result)
{
    const grid& values = d_state.values;
    data_decoder code(*d_field, static_cast<int>(values.symbols.size() - values.first));
    d_code = &code;
    if (options.estimator) {
        d_external.emplace(options);
    }
    d_state.detector = options.own_detector();
    d_state.raw_bits = options.keep_bits ? &result.raw_bits : nullptr;
    const auto [last, passed] = decode_codeword(
        d_state, d_model, d_model, code, data_rounds.at_effort(options.effort_or(1)));
    result.attempt = last;
    result.status = passed ? frame_status::ok : frame_status::bad_checksum;
    result.subframes = code.frames();
    result.gain_steps = d_model.gain_steps();
    if (d_external) {
        result.channel = report(d_state);
    }
    if (passed) { // our own estimate learns from all symbols, and measures the noise for any
        code.settle();
        code.believe(d_state);
        d_field->expect(d_state);
        d_model.follow(d_state);
        d_tracker.revise(d_state);
        measure_noise();
    }
    if (passed && options.keep_grid) {
        keep_decoded(d_state, *d_field, result.grid);
    }
    planar sent;
    result.symbols = d_field->equalised(d_state, shown_symbols, sent);
    if (passed) {
        result.evm_db = error_vector_db(result.symbols, d_field->format().streams, sent);
    }
}

void field_receiver::measure(frame& result) const
{
    const grid& values = d_state.values;
    const std::size_t open = values.symbols.size() - values.first;
    d_demodulator.measure(static_cast<int>(open), d_noises, result);
    if (result.channel.values.empty()) { // only decoded data are sure to improve on the training
        result.channel = report(d_noises.empty() ? d_trained : d_state);
    }
}

channel_report field_receiver::report(const beliefs& source) const
{
    const std::size_t middle = (source.values.first + source.values.symbols.size()) / 2;
    return d_demodulator.report(ofdm::response_at(source, middle), source.values.symbols[middle]);
}

} // namespace gr::mimo::wifi
