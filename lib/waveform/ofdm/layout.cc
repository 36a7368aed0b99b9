// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/layout.h"

#include "coding/modes.h"
#include "support/maths.h"

#include <gnuradio/mimo/random.h>

#include <algorithm>

namespace gr::mimo::ofdm {
namespace {

//! The header is repeated over at least this many bits, so that it outlasts any payload.
constexpr int header_air_bits = 400;
//! Pilots that are fewer blocks apart repeat within the stretch that the excision judges.
constexpr int frequent_pilots = 8;

sync::preamble choose_preamble(const ofdm_config& config)
{
    // A period has room to tell the antennas' echoes apart. It is also long enough
    // to measure the carrier offset to a small part of the carrier spacing.
    int period = std::max(config.tx > 2 ? 128 : 64, config.fft_size / 2);
    while (period <
           std::min(2 * config.tx * config.cyclic_prefix, std::max(config.fft_size, 256))) {
        period *= 2;
    }
    const int highest = std::min(period * config.carriers / (2 * config.fft_size), period / 2 - 1);
    return {config.tx,
            period,
            highest,
            config.cyclic_prefix,
            (config.carriers + 1.0) / (2 * config.fft_size),
            config.pilot_interval < frequent_pilots};
}

} // namespace

layout::layout(const ofdm_config& config)
    : d_config(config),
      d_code(has_ldpc() ? space_time_code::for_antennas(config.tx) : space_time_code(config.tx)),
      d_preamble(choose_preamble(config))
{
    check(mode());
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

void layout::check(const frame_mode& mode) const
{
    find_entry("constellation", mode.constellation, constellations);
    const int rate = find_entry("code_rate", mode.code_rate, code_rates);
    require(mode.streams >= 1 && mode.streams <= std::min(d_config.tx, d_config.rx),
            "streams=",
            mode.streams,
            " must be from 1 to ",
            std::min(d_config.tx, d_config.rx),
            ", the antennas at the smaller end");
    if (mode.training_interval != 0) {
        require_range("training_interval", mode.training_interval, 1, longest_training_interval);
    }
    if (!has_ldpc()) {
        require(mode.training_interval == 0,
                "training_interval=",
                mode.training_interval,
                " needs code='ldpc'");
        require_format_1_constellation(mode.constellation);
        require(mode.streams == 1, "streams=", mode.streams, " needs code='ldpc'");
        require(rate == 0, "code_rate='", mode.code_rate, "' needs code='ldpc'");
    }
}

std::int64_t layout::block_start(int block) const
{
    return d_preamble.length() + std::int64_t{block} * block_length();
}

int layout::frame_blocks(int payload_bytes, int symbol_bits) const
{
    const std::size_t needed =
        divide_up<std::size_t>(coded_payload_size(payload_bytes), symbol_bits);
    int block = d_first_payload;
    for (std::size_t room = 0; room < needed; ++block) {
        room += data_symbols(block);
    }
    return block;
}

bool layout::has_pilots(int block) const
{
    return block == 0 || (block >= d_first_payload &&
                          (block - d_first_payload + 1) % d_config.pilot_interval == 0);
}

const planar& layout::known(int block) const
{
    if (block == 0) {
        return d_training;
    }
    return has_pilots(block) ? d_pilots : d_no_pilots;
}

std::size_t layout::data_symbols(int block) const
{
    const int pilots = has_pilots(block) ? divide_up(d_config.carriers, d_config.pilot_spacing) : 0;
    return static_cast<std::size_t>(d_config.carriers - pilots) * d_code.symbols();
}

std::size_t layout::data_symbols(int first, int last) const
{
    std::size_t total = 0;
    for (int block = first; block < last; ++block) {
        total += data_symbols(block);
    }
    return total;
}

} // namespace gr::mimo::ofdm
