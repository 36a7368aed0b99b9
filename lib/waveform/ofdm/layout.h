// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"
#include "sync/preamble.h"
#include "waveform/ofdm/numerology.h"

#include <gnuradio/mimo/coding/constellation.h>
#include <gnuradio/mimo/coding/space_time_code.h>
#include <gnuradio/mimo/ofdm/ofdm_waveform.h>

namespace gr::mimo::ofdm {

//! The carriers and the preamble of a link, and where everything lies in a frame of format 1. After
//! the preamble come space-time blocks, numbered from zero: one of training, those of the header,
//! then the payload with its sparse pilots.
class layout
{
public:
    static constexpr int header_symbol_bits = 2;

    explicit layout(const ofdm_config& config);

    const ofdm_config& config() const { return d_config; }
    const space_time_code& code() const { return d_code; }
    const sync::preamble& preamble() const { return d_preamble; }
    const std::vector<int>& bins() const { return d_bins; }

    numerology shape() const
    {
        return {d_config, d_config.fft_size, d_config.cyclic_prefix, d_bins};
    }

    //! Throws std::invalid_argument for a mode that the link cannot send.
    void check(const frame_mode& mode) const;
    frame_mode mode() const
    {
        return {d_config.streams,
                d_config.constellation,
                d_config.code_rate,
                d_config.training_interval.value_or(0)};
    }
    //! It sends format 2 or 3.
    bool has_ldpc() const { return d_config.code == "ldpc"; }

    int symbol_length() const { return d_config.fft_size + d_config.cyclic_prefix; }
    int block_length() const { return d_code.slots() * symbol_length(); }
    //! Samples from the start of the frame.
    std::int64_t block_start(int block) const;
    //! The samples that hold the header in any format, if the window settles a prefix late.
    std::int64_t header_span() const
    {
        return block_start(d_first_payload) + d_config.cyclic_prefix;
    }
    int first_payload_block() const { return d_first_payload; }
    int frame_blocks(int payload_bytes, int symbol_bits) const;

    bool has_pilots(int block) const;
    //! The pilots of a block, and zero where it carries data: [symbol] along the carriers.
    const planar& known(int block) const;
    //! The data symbols in blocks `first` to `last` - 1.
    std::size_t data_symbols(int first, int last) const;

private:
    std::size_t data_symbols(int block) const;

    ofdm_config d_config;
    space_time_code d_code;
    sync::preamble d_preamble;
    std::vector<int> d_bins;
    int d_first_payload;
    planar d_training;
    planar d_pilots;
    planar d_no_pilots;
};

} // namespace gr::mimo::ofdm
