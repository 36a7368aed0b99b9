// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/blind/codec.h>

#include "coding/modes.h"
#include "estimation/blind/turbo_receiver.h"
#include "support/require.h"

namespace gr::mimo::blind {

codec::codec(const codec_config& config) : d_config(config)
{
    require_range("tx", config.tx, 1, max_antennas);
    require_format_1_constellation(config.constellation);
    require_range("block_length", config.block_length, 16, 8192);
    require_range("blocks", config.blocks, 1, codeword_map::most_blocks);
    require_range("effort", config.effort, 0.0, 100.0);
    require_range("drift", config.drift, 0.0, 0.01);
    const bool published = require_choice("method", config.method, {"default", "published"}) == 1;
    require(!published || config.drift == 0,
            "drift must be 0 with method='published', which does not model it");
    d_map = std::make_unique<codeword_map>(config);
}

codec::~codec() = default;

int codec::payload_bits() const
{
    return static_cast<int>(d_map->payload_bits());
}

std::vector<gr_complex> codec::encode(span<const std::uint8_t> bits) const
{
    std::vector<gr_complex> symbols(d_map->symbols());
    encode(bits, symbols);
    return symbols;
}

void codec::encode(span<const std::uint8_t> bits, span<gr_complex> symbols) const
{
    require(bits.size() == d_map->payload_bits(),
            "bits has ",
            bits.size(),
            " values, but payload_bits=",
            payload_bits());
    require(symbols.size() == d_map->symbols(), "symbols must be [block, tx, time]");
    d_map->modulate(d_map->encode(bits), symbols);
}

const decoded& codec::decode(span<const gr_complex> received, int rx, const decode_hints& hints)
{
    require_range("rx", rx, 1, max_antennas);
    require_enough_antennas(d_config.tx, rx);
    const std::size_t rows = static_cast<std::size_t>(d_config.blocks) * rx;
    require(received.size() == rows * d_config.block_length, "received must be [block, rx, time]");
    for (const auto& channel : {hints.channel, hints.guess, hints.oracle_order}) {
        require(channel.empty() || channel.size() == rows * d_config.tx,
                "a channel must be [block, rx, tx]");
    }
    if (hints.noise_variance) {
        require_range("noise_variance", *hints.noise_variance, 0.0, 1e30);
    }
    if (hints.noise_guess) {
        require_range("noise_guess", *hints.noise_guess, 0.0, 1e30);
    }
    if (hints.iterations) {
        require_range("iterations", *hints.iterations, 1, 1000);
    }
    require(!hints.estimator || hints.channel.empty(),
            "an estimator and the true channel exclude each other");
    if (!d_receiver) {
        d_receiver = std::make_unique<turbo_receiver>(d_config, *d_map);
    }
    return d_receiver->decode(received, rx, hints);
}

} // namespace gr::mimo::blind
