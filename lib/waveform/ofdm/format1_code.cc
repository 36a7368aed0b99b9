// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format1_code.h"

#include "coding/qam_rows.h"
#include "support/vector_maths.h"

namespace gr::mimo::ofdm {

void format1_code::begin(int payload_bytes)
{
    d_payload.resize(payload_bytes);
    d_llrs.clear();
}

void format1_code::open(const space_time_field& field)
{
    d_field = &field;
    d_first = d_llrs.size();
    d_llrs.resize(d_first + field.map().size());
}

void format1_code::gather(const beliefs& state)
{
    d_field->map().gather(state.llrs[0], span<float>(d_llrs).subspan(d_first));
}

bool format1_code::decode(const beliefs& state)
{
    gather(state);
    return decode_payload(d_llrs, d_payload);
}

bool format1_code::is_hopeless() const
{
    // That is the mean square of the soft bits at 0.6 dB under Shannon's limit for a rate of 1/2.
    // This code needs 3 dB more than the limit, which no better channel gives.
    constexpr double least_certainty = 0.5;
    return certainty(d_llrs) < least_certainty;
}

double format1_code::feed_back(beliefs& state)
{
    constexpr float largest_llr = 1e3F;
    bound_llrs(d_llrs, 1, largest_llr);
    d_posteriors.resize(d_llrs.size());
    payload_extrinsic(d_llrs, static_cast<int>(d_payload.size()), d_posteriors);
    bound_llrs(d_posteriors, extrinsic_trust, certain_llr);
    d_field->scatter(span<const float>(d_posteriors).subspan(d_first), state.priors[0]);
    return add_channel_llrs(d_llrs, d_posteriors);
}

void format1_code::believe(beliefs& state)
{
    d_field->scatter(span<const float>(d_posteriors).subspan(d_first), state.llrs[0]);
}

} // namespace gr::mimo::ofdm
