// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/ldpc_frame_modulator.h"

#include "coding/checksum.h"
#include "detection/stream_detector.h"
#include "waveform/ofdm/segment_code.h"

namespace gr::mimo::ofdm {

ldpc_frame_modulator::ldpc_frame_modulator(layout frame_layout)
    : d_layout(std::move(frame_layout)),
      d_mode(d_layout.mode()),
      d_preamble(d_layout.preamble().samples()),
      d_inverse(d_layout.config().fft_size)
{
    d_state.values.bins = d_layout.bins();
}

void ldpc_frame_modulator::set_mode(const frame_mode& mode)
{
    d_layout.check(mode);
    d_mode = mode;
}

void ldpc_frame_modulator::begin(span<const std::uint8_t> payload, int sequence)
{
    d_header = segment_plan::header_for(
        d_mode, d_precoder != nullptr, static_cast<int>(payload.size()), sequence);
    d_bytes = with_checksum(payload, payload_check_bytes);
    d_next = 0;
    if (d_precoder) {
        const double power = d_precoder->mean_power(d_layout.bins());
        d_beam_gain = static_cast<float>(std::sqrt(d_precoder->tx / power));
    }
}

void ldpc_frame_modulator::append_header(antenna_samples& burst)
{
    for (std::size_t antenna = 0; antenna < burst.size(); ++antenna) {
        burst[antenna].insert(
            burst[antenna].end(), d_preamble[antenna].begin(), d_preamble[antenna].end());
    }
    grid& values = d_state.values;
    const int blocks = segment_plan::header_blocks(d_layout, d_header.streams);
    const int symbols = blocks * d_layout.code().slots();
    values.tx = d_layout.config().tx;
    values.advance(0, symbols);
    space_time_field(d_layout, constellation::with_bits(layout::header_symbol_bits), blocks)
        .put(d_header, d_state);
    append_grid(burst, false);
    if (d_header.precoded) {
        const int slots = segment_plan(d_layout, d_header).beam_training();
        values.tx = d_header.streams;
        values.advance(0, slots);
        put_training_block(symbols, slots, 0, values);
        append_grid(burst, true);
    }
}

bool ldpc_frame_modulator::append(antenna_samples& burst)
{
    if (d_next == 0) {
        append_header(burst);
    }
    const segment_plan plan(d_layout, d_header);
    const segment_plan::segment part = plan.at(d_next);
    const auto points = constellation::with_bits(d_header.symbol_bits);
    d_state.values.advance(0, part.symbols);
    part.training.put(part.first_symbol, d_state.values);
    encode_segment(
        part, span<std::uint8_t>(d_bytes).subspan(part.first_byte, part.bytes), d_state.llrs[0]);
    if (plan.has_space_time_code()) {
        space_time_detector(d_layout.code(), points).expect(d_state);
    } else {
        stream_detector(d_header.streams, points).expect(d_state);
    }
    append_grid(burst, d_header.precoded);
    return ++d_next < plan.segments();
}

void ldpc_frame_modulator::append_grid(antenna_samples& burst, bool beams)
{
    const ofdm_config& config = d_layout.config();
    const grid& values = d_state.values;
    const float scale = 1 / std::sqrt(static_cast<float>(config.carriers));
    const span<gr_complex> spectrum = d_inverse.input();
    std::fill(spectrum.begin(), spectrum.end(), gr_complex{});
    for (int antenna = 0; antenna < config.tx; ++antenna) {
        std::vector<gr_complex>& samples = burst[antenna];
        for (std::size_t first = 0; first < values.cells(); first += values.carriers()) {
            for (std::size_t k = 0; beams && k < values.carriers(); ++k) {
                gr_complex sum;
                for (int stream = 0; stream < values.tx; ++stream) {
                    sum += d_precoder->at(values.bins[k], antenna, stream) * d_beam_gain *
                           values.sent.at(stream, first + k);
                }
                spectrum[values.bins[k] & (config.fft_size - 1)] = scale * sum;
            }
            for (std::size_t k = 0; !beams && k < values.carriers(); ++k) {
                spectrum[values.bins[k] & (config.fft_size - 1)] =
                    scale * values.sent.at(antenna, first + k);
            }
            const gr_complex* end = d_inverse.run().end();
            samples.insert(samples.end(), end - config.cyclic_prefix, end);
            samples.insert(samples.end(), end - config.fft_size, end);
        }
    }
}

} // namespace gr::mimo::ofdm
