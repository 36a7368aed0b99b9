// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format1_probe.h"

#include "coding/qam_rows.h"
#include "detection/error_vector.h"

namespace gr::mimo::ofdm {

format1_probe::format1_probe(const layout& frame_layout, const demodulator& source)
    : d_layout(frame_layout),
      d_source(source),
      d_meter(frame_layout)
{
}

void format1_probe::keep(int first, int end)
{
    d_first = first;
    d_end = end;
    d_state.values.advance(0, (end - first) * d_layout.code().slots());
}

void format1_probe::begin()
{
    d_meter.clear();
    d_source.describe(d_state.values);
    keep(0, d_layout.first_payload_block());
}

void format1_probe::add(int block, const planar& values)
{
    if (block >= d_first) {
        d_source.put_block(
            block, values, d_state.values, (block - d_first) * d_layout.code().slots());
    }
}

void format1_probe::open_payload(const frame_header& header, int end)
{
    grid& values = d_state.values;
    space_time_field(d_layout, constellation::with_bits(layout::header_symbol_bits), d_end, 0)
        .put(header, d_state);
    d_meter.add_header(values, 0);

    // With a wide FFT the header has measured the noise well enough, and one block fills a display.
    constexpr std::size_t most_cells = 1024;
    const auto symbols =
        static_cast<int>(std::min(noise_meter::most_symbols, most_cells / values.carriers()));
    keep(std::max(d_end, end - std::max(symbols / d_layout.code().slots(), 1)), end);
    d_state.channel.reset(2 * values.rx * values.tx, values.cells());
    d_state.precision.reshape(1, values.cells());
    std::fill_n(d_state.precision.row(0), values.cells(), 1.0F);
}

void format1_probe::set_channel(int first, int end, span<const gr_complex> response)
{
    const grid& values = d_state.values;
    const int slots = d_layout.code().slots();
    const std::size_t pairs = d_state.channel.rows() / 2;
    for (int symbol = std::max(first - d_first, 0) * slots; symbol < (end - d_first) * slots;
         ++symbol) {
        for (std::size_t pair = 0; pair < pairs; ++pair) {
            for (std::size_t k = 0; k < values.carriers(); ++k) {
                d_state.channel.set(
                    pair,
                    symbol * values.carriers() + k,
                    response[(values.bins[k] & (values.fft_size - 1)) * pairs + pair]);
            }
        }
    }
}

void format1_probe::follow_window()
{
    d_source.carriers().apply_ramp_to_all(d_state.values.received);
    d_source.carriers().apply_ramp_to_all(d_state.channel);
}

void format1_probe::measure_payload(frame& result)
{
    const auto points = constellation::with_bits(result.load.bits);
    space_time_field field(d_layout, points, d_end - d_first, d_first);
    field.detector().detect(d_state);
    result.symbols = field.detector().equalised(shown_symbols);
    if (result.status != frame_status::ok) {
        return;
    }
    raw_scratch<std::uint8_t> bits(d_layout.data_symbols(d_layout.first_payload_block(), d_end) *
                                   points.bits());
    encode_payload(result.payload, bits);
    raw_scratch<float> llrs(field.map().size());
    certain_llrs({&bits[bits.size() - llrs.size()], llrs.size()}, llrs);
    field.expect(llrs, d_state);
    d_meter.add_payload(d_state.values);
    result.evm_db = error_vector_db(result.symbols, 1, field.detector().expected());
}

} // namespace gr::mimo::ofdm
