// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/space_time_field.h"

namespace gr::mimo::ofdm {

//! The convolutional code of format 1's payload, as the loop's decoder.
class format1_code : public soft_decoder
{
public:
    void begin(int payload_bytes);
    //! The next bits are those of `field`. Those that were gathered from the last one stay as they
    //! are.
    void open(const space_time_field& field);
    void gather(const beliefs& state);

    bool decode(const beliefs& state) override;
    span<const float> input() const override { return d_llrs; }
    double feed_back(beliefs& state) override;
    void believe(beliefs& state) override;

    //! Whether the last LLRs were too weak for more rounds to help.
    bool is_hopeless() const;
    const std::vector<std::uint8_t>& payload() const { return d_payload; }

private:
    const space_time_field* d_field = nullptr;
    std::size_t d_first = 0; //!< of its bits
    std::vector<std::uint8_t> d_payload;
    std::vector<float> d_llrs;
    std::vector<float> d_posteriors;
};

} // namespace gr::mimo::ofdm
