// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format2_modulator.h"

#include "coding/checksum.h"
#include "detection/stream_detector.h"
#include "waveform/ofdm/segment_code.h"

namespace gr::mimo::ofdm {

format2_modulator::format2_modulator(layout frame_layout)
    : d_layout(std::move(frame_layout)),
      d_mode(d_layout.mode()),
      d_preamble(d_layout.preamble().samples()),
      d_inverse(d_layout.config().fft_size)
{
    d_state.values.tx = d_layout.config().tx;
    d_state.values.bins = d_layout.bins();
}

void format2_modulator::set_mode(const frame_mode& mode)
{
    d_layout.check(mode);
    d_mode = mode;
}

void format2_modulator::begin(span<const std::uint8_t> payload, int sequence)
{
    d_header = format2_plan::header_for(d_mode, static_cast<int>(payload.size()), sequence);
    d_bytes = with_checksum(payload, payload_check_bytes);
    d_next = 0;
}

bool format2_modulator::append(antenna_samples& burst)
{
    if (d_next == 0) {
        for (std::size_t antenna = 0; antenna < burst.size(); ++antenna) {
            burst[antenna].insert(
                burst[antenna].end(), d_preamble[antenna].begin(), d_preamble[antenna].end());
        }
        const int blocks = format2_plan::header_blocks(d_layout, d_header.streams);
        d_state.values.advance(0, blocks * d_layout.code().slots());
        space_time_field(d_layout, constellation::with_bits(layout::header_symbol_bits), blocks)
            .put(d_header, d_state);
        append_grid(burst);
    }
    const format2_plan plan(d_layout, d_header);
    const format2_plan::segment part = plan.at(d_next);
    const auto points = constellation::with_bits(d_header.symbol_bits);
    d_state.values.advance(0, part.symbols);
    encode_segment(
        part, span<std::uint8_t>(d_bytes).subspan(part.first_byte, part.bytes), d_state.llrs[0]);
    if (d_header.streams == 1) {
        space_time_detector(d_layout.code(), points).expect(d_state);
    } else {
        stream_detector(d_header.streams, points).expect(d_state);
    }
    append_grid(burst);
    return ++d_next < plan.segments();
}

void format2_modulator::append_grid(antenna_samples& burst)
{
    const ofdm_config& config = d_layout.config();
    const grid& values = d_state.values;
    const float scale = 1 / std::sqrt(static_cast<float>(config.carriers));
    const span<gr_complex> spectrum = d_inverse.input();
    std::fill(spectrum.begin(), spectrum.end(), gr_complex{});
    for (int antenna = 0; antenna < config.tx; ++antenna) {
        std::vector<gr_complex>& samples = burst[antenna];
        for (std::size_t first = 0; first < values.cells(); first += values.carriers()) {
            for (std::size_t k = 0; k < values.carriers(); ++k) {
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
