// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/blind/codeword.h"
#include "loop/loop.h"

namespace gr::mimo::blind {

//! The BCJR decoder of a codeword, as the loop's decoder.
class codeword_decoder : public soft_decoder
{
public:
    //! The paper's decoder is exact, and exchanges LLRs that are clipped at 3.
    static constexpr float published_limit = 3;

    codeword_decoder(const codeword_map& map, bool published);

    bool decode(const beliefs& state) override;
    span<const float> input() const override { return d_coded; }
    double feed_back(beliefs& state) override;
    void believe(beliefs& state) override;

    //! The decisions on the payload.
    span<const std::uint8_t> payload() const { return {d_input.data(), d_map.payload_bits()}; }
    bcjr_decoder& trellis() { return d_decoder; }
    int runs = 0;

private:
    const codeword_map& d_map;
    bool d_published;
    bcjr_decoder d_decoder;
    std::vector<float> d_coded;
    std::vector<float> d_extrinsic;
    std::vector<float> d_posteriors;
    std::vector<std::uint8_t> d_input;
};

} // namespace gr::mimo::blind
