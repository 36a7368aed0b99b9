// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

#include <gnuradio/mimo/blind/codec.h>
#include <gnuradio/mimo/coding/bcjr.h>
#include <gnuradio/mimo/coding/constellation.h>

namespace gr::mimo::blind {

//! Where each bit of a codeword goes. docs/frame-format.md defines it.
class codeword_map
{
public:
    static constexpr int most_blocks = 8;
    static constexpr std::size_t check_bits = 32;
    //! Every sum of the coded bits at these offsets from an even position is zero.
    static constexpr std::array<int, 7> parity_taps{0, 1, 2, 3, 7, 8, 9};

    //! Where a coded bit is sent.
    struct place {
        std::uint32_t offset; //!< in a block's LLRs [tx, bit]
        std::uint8_t block;
        std::uint8_t row;
        std::int8_t sign; //!< -1 if the scrambler flips it
    };

    explicit codeword_map(const codec_config& config);

    const constellation& points() const { return d_points; }
    std::size_t marker_length() const { return d_marker_length; }
    std::size_t data_length() const { return d_data_length; }
    std::size_t rows() const { return static_cast<std::size_t>(d_tx) * d_points.bits(); }
    std::size_t symbols() const { return (d_marker_length + d_data_length) * d_blocks * d_tx; }
    std::size_t input_bits() const { return d_places.size() / 2 - bcjr_decoder::memory; }
    //! Of the places. An odd one that is left over carries none.
    std::size_t coded_bits() const { return d_places.size() / 2 * 2; }
    std::size_t payload_bits() const { return input_bits() - check_bits; }
    const std::vector<place>& places() const { return d_places; }

    //! The coded bits of a payload with its checksum.
    scratch<std::uint8_t> encode(span<const std::uint8_t> payload) const;
    //! True if `input`, a payload and its checksum, is consistent.
    bool check(span<const std::uint8_t> input) const;
    void modulate(span<const std::uint8_t> coded,
                  span<gr_complex> symbols) const; // [block, tx, time]

    //! From each block's LLRs to the decoder's order, and back.
    void gather(const scratch<planar>& blocks, float limit, span<float> coded) const;
    void scatter(span<const float> coded, float gain, float limit, scratch<planar>& blocks) const;

private:
    void confine_checks(std::vector<std::uint32_t>& order) const;

    constellation d_points;
    int d_tx;
    int d_blocks;
    std::size_t d_marker_length;
    std::size_t d_data_length;
    std::size_t d_stride;
    std::vector<place> d_places;
    std::vector<gr_complex> d_by_label; //!< the points
    std::vector<gr_complex> d_marker;   // [tx, time]
};

} // namespace gr::mimo::blind
