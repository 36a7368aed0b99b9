// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/modulator.h"

#include "support/maths.h"

#include <algorithm>

namespace gr::mimo::ofdm {

modulator::modulator(layout frame_layout)
    : d_layout(std::move(frame_layout)),
      d_points(d_layout.config().constellation),
      d_codeword(d_layout.bins().size() * d_layout.code().slots() * d_layout.code().tx()),
      d_inverse(d_layout.config().fft_size)
{
    for (int antenna = 0; antenna < d_layout.code().tx(); ++antenna) {
        d_preamble.push_back(d_layout.preamble().samples(antenna));
    }
}

void modulator::begin(span<const std::uint8_t> payload, int sequence)
{
    const frame_header header{
        frame_format_version, d_points.bits(), static_cast<int>(payload.size()), sequence};
    const int first = d_layout.first_payload_codeword();
    d_end = d_layout.frame_codewords(header.payload_bytes, d_points.bits());
    d_bits = encode_header(header, d_layout.data_symbols(1, first) * layout::header_symbol_bits);
    const auto body =
        encode_payload(payload, d_layout.data_symbols(first, d_end) * d_points.bits());
    d_bits.insert(d_bits.end(), body.begin(), body.end());
    d_used = 0;
    d_next = 0;
}

bool modulator::append(antenna_samples& burst)
{
    for (std::size_t antenna = 0; d_next == 0 && antenna < burst.size(); ++antenna) {
        burst[antenna].insert(
            burst[antenna].end(), d_preamble[antenna].begin(), d_preamble[antenna].end());
    }
    append_codeword(d_next < d_layout.first_payload_codeword() ? d_header_points : d_points, burst);
    return ++d_next < d_end;
}

void modulator::append_codeword(const constellation& points, antenna_samples& burst)
{
    const space_time_code& code = d_layout.code();
    const std::size_t entries = d_codeword.size() / d_layout.bins().size();
    const auto& known = d_layout.known(d_next);
    for (std::size_t carrier = 0; carrier < d_layout.bins().size(); ++carrier) {
        std::array<gr_complex, space_time_code::max_symbols> symbols;
        for (int i = 0; i < code.symbols(); ++i) {
            symbols[i] = known.at(i, carrier);
            if (symbols[i] == gr_complex{}) {
                symbols[i] =
                    points.map(span<const std::uint8_t>(d_bits).subspan(d_used, points.bits()));
                d_used += points.bits();
            }
        }
        code.encode(symbols, span<gr_complex>(d_codeword).subspan(carrier * entries, entries));
    }
    for (int antenna = 0; antenna < code.tx(); ++antenna) {
        for (int slot = 0; slot < code.slots(); ++slot) {
            append_symbol(slot, antenna, burst[antenna]);
        }
    }
}

void modulator::append_symbol(int slot, int antenna, std::vector<gr_complex>& samples)
{
    const ofdm_config& config = d_layout.config();
    const float scale = 1 / std::sqrt(static_cast<float>(config.carriers));
    gr_complex* spectrum = d_inverse.get_inbuf();
    std::fill_n(spectrum, config.fft_size, gr_complex{});
    for (int carrier = 0; carrier < config.carriers; ++carrier) {
        spectrum[d_layout.bins()[carrier] & (config.fft_size - 1)] =
            scale * d_codeword[(carrier * d_layout.code().slots() + slot) * config.tx + antenna];
    }
    d_inverse.execute();
    const gr_complex* end = d_inverse.get_outbuf() + config.fft_size;
    samples.insert(samples.end(), end - config.cyclic_prefix, end);
    samples.insert(samples.end(), end - config.fft_size, end);
}

} // namespace gr::mimo::ofdm
