// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/blind/decoder_block.h>

#include "support/block_io.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::mimo::blind {

decoder_block::sptr
decoder_block::make(const codec_config& config, int rx, const std::string& start_tag)
{
    return gnuradio::make_block_sptr<decoder_block>(config, rx, start_tag);
}

decoder_block::decoder_block(const codec_config& config, int rx, const std::string& start_tag)
    : gr::block("mimo_blind_decoder", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
      d_codec(config),
      d_rx(rx),
      d_start_tag(pmt::intern(start_tag))
{
    require_range("rx", rx, 1, max_antennas);
    require_enough_antennas(config.tx, rx);
    d_received.resize(static_cast<std::size_t>(config.blocks) * rx * config.block_length);
    set_input_signature(io_signature::make(rx, rx, sizeof(gr_complex)));
    for (const char* port : {"pdus", "csi", "stats"}) {
        message_port_register_out(pmt::intern(port));
    }
}

int decoder_block::general_work(int /*count*/,
                                gr_vector_int& available,
                                gr_vector_const_void_star& inputs,
                                gr_vector_void_star& /*outputs*/)
{
    const int length = d_codec.config().block_length;
    int count = std::min(*std::min_element(available.begin(), available.end()), length);
    get_tags_in_window(d_tags, 0, 0, count, d_start_tag);
    for (const gr::tag_t& tag : d_tags) {
        const auto offset = static_cast<int>(tag.offset - nitems_read(0));
        d_filled = offset == 0 ? 0 : d_filled;
        count = offset == 0 ? count : std::min(count, offset);
    }
    count = std::min(count, length - d_filled % length);
    for (int r = 0; r < d_rx; ++r) {
        std::copy_n(static_cast<const gr_complex*>(inputs[r]),
                    count,
                    &d_received[(d_filled / length * d_rx + r) * length + d_filled % length]);
    }
    d_filled += count;
    if (d_filled == length * d_codec.config().blocks) {
        publish(static_cast<std::int64_t>(nitems_read(0)) + count - std::exchange(d_filled, 0));
        // This may be the last call, and listeners drop what they hold when the block ends.
        if (input_ends_within(*this, count + length * d_codec.config().blocks - 1)) {
            for (const char* port : {"pdus", "csi", "stats"}) {
                await_delivery(*this, pmt::intern(port));
            }
        }
    }
    consume_each(count);
    return 0;
}

void decoder_block::publish(std::int64_t start)
{
    const decoded& result = d_codec.decode(d_received, d_rx);
    const pmt::pmt_t metadata =
        make_dict({{"ok", pmt::from_bool(result.ok)},
                   {"start", pmt::from_long(start)},
                   {"noise_variance", pmt::from_double(result.noise_variance)},
                   {"iterations", pmt::from_long(result.iterations)}});
    if (result.ok) {
        message_port_pub(pmt::intern("pdus"),
                         pmt::cons(metadata, pmt::init_u8vector(result.bits.size(), result.bits)));
    }
    message_port_pub(pmt::intern("csi"),
                     array_pdu(metadata,
                               result.channel,
                               std::array{d_codec.config().blocks, d_rx, d_codec.config().tx}));
    message_port_pub(pmt::intern("stats"), metadata);
}

} // namespace gr::mimo::blind
