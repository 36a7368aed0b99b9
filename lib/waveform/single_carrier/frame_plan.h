// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/blind/blind_config.h>
#include <gnuradio/mimo/blind/codec.h>

namespace gr::mimo::blind {

//! How a payload and its CRC-32 are shared among equal codewords.
struct frame_plan {
    frame_plan(const blind_config& link, int symbol_bits, int payload_bytes);

    //! The QPSK symbols on each antenna that carry a frame's header.
    static int header_symbols(int tx);

    int codeword_symbols() const { return code.blocks * code.block_length; }
    //! The symbol that a codeword begins with, counted from the header's first.
    std::int64_t first_symbol(int codeword) const
    {
        return header_symbols(code.tx) + std::int64_t{codeword} * codeword_symbols();
    }
    std::int64_t frame_symbols() const { return first_symbol(codewords); }

    codec_config code;
    int codewords;
    int bytes_each;
};

} // namespace gr::mimo::blind
