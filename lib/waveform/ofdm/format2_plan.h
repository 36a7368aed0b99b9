// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/bit_map.h"
#include "waveform/ofdm/layout.h"

namespace gr::mimo::ofdm {

//! Where everything lies in a frame of format 2, which docs/frame-format.md defines. After the
//! preamble come the header's space-time blocks, and then the payload in segments. A segment is a
//! run of OFDM symbols that holds whole codewords.
class format2_plan
{
public:
    //! Each codeword ends in a CRC-16.
    static constexpr int check_bytes = 2;

    struct segment {
        int first_symbol;
        int symbols;
        int first_byte; //!< of the payload and its CRC-32
        int bytes;
        int codewords;
        std::size_t places; //!< the length of the detector's rows
        int place_symbols;  //!< the constellation's symbols in each place
        int symbol_bits;

        //! The first byte of a codeword, from the segment's first.
        int byte_of(int codeword) const { return bytes * codeword / codewords; }
        //! Codeword c has the places c, c + codewords and so on.
        std::size_t places_of(int codeword) const
        {
            return (places + codewords - 1 - codeword) / codewords;
        }
        //! Valid until this thread has asked for several others.
        const bit_map& map() const;
    };

    //! The header of one stream is longer, since its payload may survive more noise.
    static int header_blocks(const layout& frame_layout, int streams);
    static frame_header header_for(const frame_mode& mode, int payload_bytes, int sequence);
    static frame_mode mode_of(const frame_header& header);

    format2_plan(const layout& frame_layout, const frame_header& header);

    int symbols() const { return d_header_symbols + d_units * d_slots; }
    int segments() const { return d_segments; }
    segment at(int index) const;

private:
    int d_carriers;
    int d_header_symbols;
    int d_slots; //!< the OFDM symbols of a unit: a space-time block, or one of several streams
    int d_place_symbols;
    int d_symbol_bits;
    int d_bytes;
    int d_units;
    int d_segments;
};

} // namespace gr::mimo::ofdm
