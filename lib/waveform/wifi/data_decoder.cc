// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/data_decoder.h"

#include "coding/bits.h"
#include "coding/qam_rows.h"
#include "support/vector_maths.h"
#include "waveform/wifi/scrambler.h"

namespace gr::mimo::wifi {

data_decoder::data_decoder(data_field& field, int symbols)
    : d_field(field),
      d_code(data_code::of(field.format())),
      d_llrs(static_cast<std::size_t>(symbols) * field.format().coded_bits()),
      d_posteriors(d_llrs.size()),
      d_bits(std::min(field.format().payload_bits(), symbols * field.format().data_bits()))
{
    d_bits.fill(0);
}

scratch<data_code::stretch> data_decoder::doubts() const
{
    scratch<data_code::stretch> open;
    std::size_t first = 0;
    for (const frame_place& place : d_places) {
        if (place.ok && d_field.format().aggregate) {
            // A good frame also proves the scrambler's state, in the service bits.
            open.emplace_back(std::max<std::size_t>(first, service_bits),
                              service_bits + 8 * (place.first - delimiter_bytes));
            first = service_bits + 8 * (place.first + place.size);
        }
    }
    open.emplace_back(first, d_bits.size());
    return open;
}

bool data_decoder::decode(const beliefs& state)
{
    d_field.gather(state.llrs[0], d_llrs);
    raw_scratch<std::uint8_t> plain = d_bits;
    d_code->decode(d_llrs, plain);
    for (const auto& [first, end] : doubts()) {
        std::copy(plain.data() + first, plain.data() + end, d_bits.data() + first);
    }
    plain = d_bits;
    scramble(scrambler_state(plain), plain);
    d_bytes.resize((plain.size() - service_bits) / 8);
    for (std::size_t byte = 0; byte < d_bytes.size(); ++byte) {
        d_bytes[byte] = pack_lowest_first(&plain[service_bits + 8 * byte]);
    }
    d_places = find_frames(d_bytes, d_field.format());
    return std::all_of(
        d_places.begin(), d_places.end(), [](const frame_place& place) { return place.ok; });
}

bool data_decoder::is_hopeless() const
{
    // Shannon's limit needs a certainty of about the code rate. A better channel and a search add
    // less than this leaves.
    constexpr double least_share = 0.8;
    return certainty(d_llrs) < least_share * d_field.format().rate().value();
}

double data_decoder::feed_back(beliefs& state)
{
    d_code->extrinsic(d_bits, doubts(), d_posteriors);
    bound_llrs(d_posteriors, extrinsic_trust, certain_llr);
    d_field.scatter(d_posteriors, state.priors[0]);
    return add_channel_llrs(d_llrs, d_posteriors);
}

void data_decoder::believe(beliefs& state)
{
    d_field.scatter(d_posteriors, state.llrs[0]);
}

void data_decoder::settle()
{
    raw_scratch<std::uint8_t> coded(d_llrs.size());
    const std::size_t known = d_code->encode(d_bits, coded);
    certain_llrs({coded.data(), known}, d_posteriors);
    std::copy(d_llrs.data() + known, d_llrs.data() + d_llrs.size(), d_posteriors.data() + known);
}

std::vector<subframe> data_decoder::frames() const
{
    std::vector<subframe> all;
    for (const frame_place& place : d_places) {
        const std::uint8_t* first = d_bytes.data() + place.first;
        all.push_back(
            {{first, first + std::max<std::size_t>(place.size, checksum_bytes) - checksum_bytes},
             place.ok});
    }
    return all;
}

} // namespace gr::mimo::wifi
