// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blind/codeword_decoder.h"

namespace gr::mimo::blind {
namespace {

// A search that misses the best rival of a bit overrates that bit, and so does max-log decoding.
// Trusting the decoder less also keeps EM from settling on a channel that its errors support.
constexpr float detector_limit = 12;
constexpr float decoder_gain = 0.45F;
constexpr float decoder_limit = 30;

} // namespace

codeword_decoder::codeword_decoder(const codeword_map& map, bool published)
    : d_map(map),
      d_published(published),
      d_decoder(published),
      d_coded(map.places().size()),
      d_extrinsic(map.places().size()),
      d_posteriors(map.input_bits()),
      d_input(map.input_bits())
{
}

bool codeword_decoder::decode(const beliefs& state)
{
    const std::size_t coded = d_map.coded_bits();
    d_map.gather(state.llrs, d_published ? published_limit : detector_limit, d_coded);
    d_decoder.decode({d_coded.data(), coded}, {d_extrinsic.data(), coded}, d_posteriors);
    for (std::size_t i = 0; i < d_input.size(); ++i) {
        d_input[i] = d_posteriors[i] > 0;
    }
    ++runs;
    return d_map.check(d_input);
}

double codeword_decoder::feed_back(beliefs& state)
{
    d_map.scatter(d_extrinsic,
                  d_published ? 1 : decoder_gain,
                  d_published ? published_limit : decoder_limit,
                  state.priors);
    double confidence = 0;
    for (const float llr : d_posteriors) {
        confidence += std::min(std::abs(llr), confident_llr);
    }
    return confidence;
}

void codeword_decoder::believe(beliefs& state)
{
    raw_scratch<float> posteriors(d_coded.size());
    for (std::size_t i = 0; i < posteriors.size(); ++i) {
        posteriors[i] = d_coded[i] + (d_published ? 1 : decoder_gain) * d_extrinsic[i];
    }
    d_map.scatter(posteriors, 1, decoder_limit, state.llrs);
}

} // namespace gr::mimo::blind
