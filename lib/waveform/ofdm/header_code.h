// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/vector_maths.h"
#include "waveform/ofdm/space_time_field.h"

namespace gr::mimo::ofdm {

//! The code of a header of format 3, as the loop's decoder.
class header_decoder : public soft_decoder
{
public:
    //! It fills `header` once that holds.
    header_decoder(const space_time_field& field, frame_header& header)
        : d_field(field),
          d_header(header),
          d_llrs(field.map().size()),
          d_posteriors(field.map().size())
    {
    }

    bool decode(const beliefs& state) override
    {
        d_field.map().gather(state.llrs[0], d_llrs);
        return decode_header(version, d_llrs, d_header) == frame_status::ok;
    }
    span<const float> input() const override { return d_llrs; }
    //! A space-time code needs no priors.
    double feed_back(beliefs& /*state*/) override
    {
        header_extrinsic(version, d_llrs, d_posteriors);
        bound_llrs(d_posteriors, extrinsic_trust, confident_llr);
        return add_channel_llrs(d_llrs, d_posteriors);
    }
    void believe(beliefs& state) override { d_field.scatter(d_posteriors, state.llrs[0]); }

private:
    static constexpr int version = 3;

    const space_time_field& d_field;
    frame_header& d_header;
    raw_scratch<float> d_llrs;
    raw_scratch<float> d_posteriors;
};

} // namespace gr::mimo::ofdm
