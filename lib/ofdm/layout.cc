// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/layout.h"

#include "support/maths.h"

#include <gnuradio/mimo/random.h>

#include <algorithm>

namespace gr::mimo::ofdm {
namespace {

//! The header is repeated over at least this many bits, so that it outlasts any payload.
constexpr int header_air_bits = 400;

sync::preamble choose_preamble(const ofdm_config& config)
{
    // A period has room to tell the antennas' echoes apart. It is also long enough
    // to measure the carrier offset to a small part of the carrier spacing.
    int period = std::max({64, 32 * config.tx, config.fft_size / 2});
    while (period <
           std::min(2 * config.tx * config.cyclic_prefix, std::max(config.fft_size, 256))) {
        period *= 2;
    }
    const int highest = std::min(period * config.carriers / (2 * config.fft_size), period / 2 - 1);
    return {config.tx, period, highest, config.cyclic_prefix};
}

} // namespace

layout::layout(const ofdm_config& config)
    : d_config(config),
      d_code(config.tx),
      d_preamble(choose_preamble(config))
{
    static_cast<void>(constellation(config.constellation));
    for (int bin = -config.carriers / 2; static_cast<int>(d_bins.size()) < config.carriers; ++bin) {
        if (bin != 0 || !config.null_dc) {
            d_bins.push_back(bin);
        }
    }
    d_first_payload =
        1 + divide_up(header_air_bits, config.carriers * d_code.symbols() * header_symbol_bits);

    d_no_pilots.reset(2 * d_code.symbols(), d_bins.size());
    d_training = d_pilots = d_no_pilots;
    splitmix64 random(1);
    for (int carrier = 0; carrier < config.carriers; ++carrier) {
        for (int symbol = 0; symbol < d_code.symbols(); ++symbol) {
            const auto value = static_cast<gr_complex>(turn((2 * random.below(4) + 1) / 8.0));
            d_training.set(symbol, carrier, value);
            d_pilots.set(symbol, carrier, carrier % config.pilot_spacing == 0 ? value : 0);
        }
    }
}

std::int64_t layout::codeword_start(int codeword) const
{
    return d_preamble.length() + std::int64_t{codeword} * codeword_length();
}

int layout::frame_codewords(int payload_bytes, int symbol_bits) const
{
    const std::size_t needed =
        divide_up<std::size_t>(coded_payload_size(payload_bytes), symbol_bits);
    int codeword = d_first_payload;
    for (std::size_t room = 0; room < needed; ++codeword) {
        room += data_symbols(codeword);
    }
    return codeword;
}

bool layout::has_pilots(int codeword) const
{
    return codeword == 0 || (codeword >= d_first_payload &&
                             (codeword - d_first_payload + 1) % d_config.pilot_interval == 0);
}

const planar& layout::known(int codeword) const
{
    if (codeword == 0) {
        return d_training;
    }
    return has_pilots(codeword) ? d_pilots : d_no_pilots;
}

std::size_t layout::data_symbols(int codeword) const
{
    const int pilots =
        has_pilots(codeword) ? divide_up(d_config.carriers, d_config.pilot_spacing) : 0;
    return static_cast<std::size_t>(d_config.carriers - pilots) * d_code.symbols();
}

std::size_t layout::data_symbols(int first, int last) const
{
    std::size_t total = 0;
    for (int codeword = first; codeword < last; ++codeword) {
        total += data_symbols(codeword);
    }
    return total;
}

} // namespace gr::mimo::ofdm
