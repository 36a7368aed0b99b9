// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format1_modulator.h"

#include "coding/orthogonal_design.h"

#include <algorithm>

namespace gr::mimo::ofdm {

format1_modulator::format1_modulator(layout frame_layout)
    : d_layout(std::move(frame_layout)),
      d_mode(d_layout.mode()),
      d_header_points(constellation::with_bits(layout::header_symbol_bits).points()),
      d_preamble(d_layout.preamble().samples()),
      d_symbols(d_layout.bins().size() * d_layout.code().symbols()),
      d_inverse(d_layout.config().fft_size)
{
}

void format1_modulator::set_mode(const frame_mode& mode)
{
    d_layout.check(mode);
    d_mode = mode;
}

void format1_modulator::begin(span<const std::uint8_t> payload, int sequence)
{
    if (const constellation points(d_mode.constellation); points.bits() != d_symbol_bits) {
        d_symbol_bits = points.bits();
        d_points = points.points();
    }
    const frame_header header{1, d_symbol_bits, static_cast<int>(payload.size()), sequence};
    const int first = d_layout.first_payload_block();
    d_end = d_layout.frame_blocks(header.payload_bytes, d_symbol_bits);
    const std::size_t header_bits = d_layout.data_symbols(1, first) * layout::header_symbol_bits;
    const std::size_t payload_bits = d_layout.data_symbols(first, d_end) * d_symbol_bits;
    d_bits.resize(header_bits + payload_bits);
    encode_header(header, {d_bits.data(), header_bits});
    encode_payload(payload, {&d_bits[header_bits], payload_bits});
    d_used = 0;
    d_next = 0;
}

bool format1_modulator::append(antenna_samples& burst)
{
    for (std::size_t antenna = 0; d_next == 0 && antenna < burst.size(); ++antenna) {
        burst[antenna].insert(
            burst[antenna].end(), d_preamble[antenna].begin(), d_preamble[antenna].end());
    }
    if (d_next < d_layout.first_payload_block()) {
        map_block(d_header_points, layout::header_symbol_bits);
    } else {
        map_block(d_points, d_symbol_bits);
    }
    for (int antenna = 0; antenna < d_layout.code().tx(); ++antenna) {
        for (int slot = 0; slot < d_layout.code().slots(); ++slot) {
            append_symbol(slot, antenna, burst[antenna]);
        }
    }
    return ++d_next < d_end;
}

void format1_modulator::map_block(span<const gr_complex> points, int bits)
{
    const std::size_t carriers = d_layout.bins().size();
    const std::size_t symbols = d_layout.code().symbols();
    const bool has_pilots = d_layout.has_pilots(d_next);
    const planar& known = d_layout.known(d_next);
    const std::uint8_t* next = d_bits.data() + d_used;
    for (std::size_t carrier = 0; carrier < carriers; ++carrier) {
        for (std::size_t i = 0; i < symbols; ++i) {
            gr_complex& symbol = d_symbols[i * carriers + carrier];
            if (has_pilots && known.at(i, carrier) != gr_complex{}) {
                symbol = known.at(i, carrier);
                continue;
            }
            unsigned label = 0;
            for (int bit = 0; bit < bits; ++bit) {
                label = 2 * label + *next++;
            }
            symbol = points[label];
        }
    }
    d_used = next - d_bits.data();
}

void format1_modulator::append_symbol(int slot, int antenna, std::vector<gr_complex>& samples)
{
    const ofdm_config& config = d_layout.config();
    const span<gr_complex> spectrum = d_inverse.input();
    std::fill(spectrum.begin(), spectrum.end(), gr_complex{});
    if (const design_entry entry = entry_at(slot, antenna); entry.used) {
        const float scale =
            std::sqrt(d_layout.code().energy() / static_cast<float>(config.carriers));
        const float real = entry.negated ? -scale : scale;
        const float imag = entry.conjugated ? -real : real;
        const int half = config.carriers / 2; // on each side of DC
        for (const int first : {0, half}) {
            const gr_complex* from = &d_symbols[entry.symbol * config.carriers + first];
            std::transform(from,
                           from + half,
                           &spectrum[d_layout.bins()[first] & (config.fft_size - 1)],
                           [=](gr_complex value) {
                               return gr_complex(real * value.real(), imag * value.imag());
                           });
        }
    }
    const gr_complex* end = d_inverse.run().end();
    samples.insert(samples.end(), end - config.cyclic_prefix, end);
    samples.insert(samples.end(), end - config.fft_size, end);
}

} // namespace gr::mimo::ofdm
