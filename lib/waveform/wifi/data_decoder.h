// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/wifi/data_code.h"
#include "waveform/wifi/data_field.h"
#include "waveform/wifi/mac_frames.h"

namespace gr::mimo::wifi {

//! A data field's code and its frames' checksums, as the loop's decoder. A frame that has passed
//! stays as it is in later rounds.
class data_decoder : public soft_decoder
{
public:
    //! So many `symbols` of the field were heard.
    data_decoder(data_field& field, int symbols);

    bool decode(const beliefs& state) override;
    span<const float> input() const override { return d_llrs; }
    double feed_back(beliefs& state) override;
    void believe(beliefs& state) override;

    //! Whether the last LLRs were too weak for more rounds to help.
    bool is_hopeless() const;
    //! After all frames have passed: believe() is then certain of all that they determine.
    void settle();
    std::vector<subframe> frames() const;

private:
    //! The bits that no checksum has proved.
    scratch<data_code::stretch> doubts() const;

    data_field& d_field;
    std::unique_ptr<data_code> d_code;
    raw_scratch<float> d_llrs;
    raw_scratch<float> d_posteriors;
    raw_scratch<std::uint8_t> d_bits; //!< scrambled
    byte_string d_bytes;
    std::vector<frame_place> d_places;
};

} // namespace gr::mimo::wifi
