// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/loop.h"
#include "waveform/ofdm/segment_plan.h"

#include <gnuradio/mimo/coding/ldpc.h>

namespace gr::mimo::ofdm {

//! Fills a detector's rows with the certain LLRs of a segment that carries `bytes`.
void encode_segment(const segment_plan::segment& part,
                    span<const std::uint8_t> bytes,
                    planar& rows);

//! The LDPC codewords of a segment, as the loop's decoder. One that has passed is not decoded
//! again, and counts as certain.
class segment_decoder : public soft_decoder
{
public:
    explicit segment_decoder(const segment_plan::segment& part);

    bool decode(const beliefs& state) override;
    span<const float> input() const override { return d_llrs; }
    double feed_back(beliefs& state) override;
    void believe(beliefs& state) override;

    //! The decisions so far.
    void copy_bytes(span<std::uint8_t> bytes) const;

private:
    struct codeword {
        ldpc_decoder decoder;
        std::size_t first; //!< coded bit
        bool passed = false;
    };

    span<float> own_part(const codeword& word, raw_scratch<float>& values) const;
    //! Fills the posteriors of a codeword that has passed.
    void settle(const codeword& word);

    segment_plan::segment d_part;
    const bit_map& d_map;
    scratch<codeword> d_codewords;
    raw_scratch<float> d_llrs;
    raw_scratch<float> d_posteriors;
};

} // namespace gr::mimo::ofdm
