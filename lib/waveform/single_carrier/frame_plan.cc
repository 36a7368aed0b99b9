// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/single_carrier/frame_plan.h"

#include "support/maths.h"
#include "support/require.h"

#include <gnuradio/mimo/coding/constellation.h>

#include <algorithm>

namespace gr::mimo::blind {

frame_plan::frame_plan(const blind_config& link, int symbol_bits, int payload_bytes)
{
    constexpr int shortest_block = 32;
    constexpr int overhead_bits = 32 + 4; // a codeword's checksum, and the end of its trellis
    //! What the preamble leaves of the carrier offset, and Doppler, in cycles per sample.
    constexpr double residual_offset = 3e-5;

    require_range("payload_bytes", payload_bytes, 1, max_payload_bytes);
    const int bytes = payload_bytes + payload_check_bytes;
    const int marker = link.marker ? link.tx : 0;
    const int bits_per_use = link.tx * symbol_bits;
    const int room = link.block_length - marker;
    // At a rate of 1/2, a byte takes 16 coded bits.
    codewords = divide_up(bytes, link.blocks * room * bits_per_use / 16);
    bytes_each = divide_up(bytes, codewords);
    const int symbols = divide_up(2 * (8 * bytes_each + overhead_bits), bits_per_use);

    code.tx = link.tx;
    code.constellation = constellation::with_bits(symbol_bits).name();
    code.blocks = std::clamp((symbols + room / 2) / room, 1, link.blocks);
    code.block_length = std::max(divide_up(symbols, code.blocks), shortest_block) + marker;
    code.marker = link.marker;
    code.method = link.method;
    // The preamble starts EM near the right peak, so one round of search gains nearly all there is.
    code.effort = link.effort / search_rounds(link.marker);
    code.drift = link.method == "published" ? 0 : residual_offset * link.samples_per_symbol;
}

int frame_plan::header_symbols(int tx)
{
    return divide_up(128, tx);
}

} // namespace gr::mimo::blind
