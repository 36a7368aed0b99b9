// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mimo/blind/codec.h>

namespace gr::mimo::blind {

//! The blind receiver on one symbol-rate stream per antenna.
//!
//! Codewords follow each other from the first item. A tag named `start_tag` on input 0 begins one
//! anew. "pdus" carries the bits of each good codeword, one to a byte, "csi" the channel
//! [block, rx, tx], and "stats" a dictionary for every codeword.
class MIMO_API decoder_block : public gr::block
{
public:
    using sptr = std::shared_ptr<decoder_block>;
    static sptr make(const codec_config& config, int rx, const std::string& start_tag = "");

    decoder_block(const codec_config& config, int rx, const std::string& start_tag);

    int general_work(int count,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void publish(std::int64_t start);

    codec d_codec;
    int d_rx;
    pmt::pmt_t d_start_tag;
    std::vector<gr_complex> d_received;
    int d_filled = 0;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::mimo::blind
