// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format_decoder.h"

namespace gr::mimo::ofdm {

format_decoder::format_decoder(const layout& frame_layout)
    : d_layout(frame_layout),
      d_demodulator(frame_layout),
      d_model(d_demodulator),
      d_placer(frame_layout.shape()),
      d_meter(frame_layout),
      d_tracker(frame_layout.bins(),
                frame_layout.config().fft_size,
                frame_layout.config().cyclic_prefix,
                frame_layout.config().doppler)
{
}

void format_decoder::begin(const sync::burst& found, const decoding_options& options, double origin)
{
    d_options = &options;
    d_external.reset();
    if (options.estimator) {
        d_external.emplace(options);
    }
    d_result = {};
    d_meter.clear();
    d_symbol = d_placed = 0;
    d_state.round = 0;
    d_state.detector = nullptr; // until the header has been read
    d_state.raw_bits = options.keep_bits ? &d_result.raw_bits : nullptr;
    const ofdm_config& config = d_layout.config();
    d_demodulator.begin(found, config.tx, {d_layout.block_start(0), config.cyclic_prefix}, origin);
    d_demodulator.describe(d_state.values);
    d_model.begin(found);
    d_model.forget_noise(d_state.values);
}

void format_decoder::train_tracker(hbkf::training kind)
{
    const double noise = d_state.values.noise_variance;
    // A narrow interferer spoils the fit round it, and each fit with its noise known shows it
    // better.
    constexpr int most_fits = 3;
    d_tracker.train(d_state, kind);
    const std::size_t preambles = kind == hbkf::training::preamble ? 1 : 0;
    if (!d_model.learn_from_training(d_state, preambles)) {
        return;
    }
    d_tracker.review(d_state); // it may only have faded
    for (int fit = 1; fit < most_fits && d_model.learn_from_training(d_state, preambles); ++fit) {
        d_state.values.noise_variance = noise;
        d_tracker.train(d_state, kind);
    }
}

bool format_decoder::move_window(int samples)
{
    if (samples != 0) {
        d_demodulator.move_window(samples, d_state.values.received);
        d_demodulator.carriers().apply_ramp_to_all(d_state.channel);
        for (grid::symbol_info& symbol : d_state.values.symbols) {
            symbol.delay += samples;
        }
    }
    return samples != 0;
}

std::int64_t format_decoder::position() const
{
    return d_demodulator.first_sample(d_symbol) - 2 * std::int64_t{d_layout.symbol_length()};
}

channel_report format_decoder::report(std::size_t symbol) const
{
    channel_report result =
        d_demodulator.report(response_at(d_state, symbol), d_state.values.symbols[symbol].time);
    if (d_result.status == frame_status::ok) {
        result.sequence = d_header.sequence;
    }
    return result;
}

frame format_decoder::take_result()
{
    frame result = std::exchange(d_result, {});
    result.gain_steps = d_model.gain_steps();
    d_demodulator.measure(d_symbol, d_meter, result);
    return result;
}

} // namespace gr::mimo::ofdm
