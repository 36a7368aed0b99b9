// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/bit_map.h"
#include "waveform/ofdm/layout.h"
#include "waveform/ofdm/training.h"

namespace gr::mimo::ofdm {

//! Where everything lies in a frame of format 2 or 3, which docs/frame-format.md defines. After the
//! preamble come the header's space-time blocks, the training of any precoder's beams, and then the
//! payload in segments. A segment is a run of OFDM symbols that holds whole codewords.
class segment_plan
{
public:
    //! Each codeword ends in a CRC-16.
    static constexpr int check_bytes = 2;

    struct segment {
        int first_symbol;
        int symbols;    //!< with any training
        int first_byte; //!< of the payload and its CRC-32
        int bytes;
        int codewords;
        std::size_t places; //!< that hold data
        int place_symbols;  //!< the constellation's symbols in each place
        int symbol_bits;
        int carriers;
        training_pattern training;

        //! The length of the detector's rows.
        std::size_t columns() const
        {
            return training.interval > 0 ? static_cast<std::size_t>(symbols) * carriers : places;
        }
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
    static frame_header
    header_for(const frame_mode& mode, bool precoded, int payload_bytes, int sequence);
    static frame_mode mode_of(const frame_header& header);

    segment_plan(const layout& frame_layout, const frame_header& header);

    //! Only format 2 sends its payload so, and only one stream.
    bool has_space_time_code() const { return d_space_time; }
    //! The OFDM symbols of a unit: a space-time block, or else one.
    int slots() const { return d_slots; }
    //! Between the header and the payload.
    int beam_training() const { return d_beam_training; }
    int symbols() const { return symbols_before(d_units); }
    int segments() const { return d_segments; }
    segment at(int index) const;

private:
    int units_before(int segment) const;
    int symbols_before(int unit) const;

    int d_carriers;
    bool d_space_time;
    training_pattern d_training;
    int d_beam_training;
    int d_first_symbol; //!< of the payload
    int d_slots;
    int d_place_symbols;
    int d_symbol_bits;
    int d_bytes;
    int d_segment_units;
    int d_units;
    int d_segments;
};

} // namespace gr::mimo::ofdm
