// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/segment_code.h"

#include "coding/bits.h"
#include "coding/checksum.h"
#include "coding/qam_rows.h"
#include "support/vector_maths.h"

namespace gr::mimo::ofdm {
namespace {

ldpc_code code_of(const segment_plan::segment& part, int codeword)
{
    const int bytes = part.byte_of(codeword + 1) - part.byte_of(codeword);
    return {8 * (bytes + segment_plan::check_bytes),
            static_cast<int>(part.places_of(codeword)) * part.place_symbols * part.symbol_bits};
}

bool checksum_holds(span<const std::uint8_t> bits)
{
    return crc16(pack_bits(bits)) == 0; // as it is for any data with this CRC after it
}

} // namespace

void encode_segment(const segment_plan::segment& part, span<const std::uint8_t> bytes, planar& rows)
{
    rows.reshape(part.place_symbols * part.symbol_bits, part.columns());
    const bit_map& map = part.map();
    raw_scratch<std::uint8_t> coded(map.size());
    for (int index = 0, first = 0; index < part.codewords; ++index) {
        const ldpc_code code = code_of(part, index);
        const auto own =
            bytes.subspan(part.byte_of(index), part.byte_of(index + 1) - part.byte_of(index));
        code.encode(unpack_bits(with_checksum(own, segment_plan::check_bytes)),
                    span<std::uint8_t>(coded).subspan(first, code.coded_bits()));
        first += code.coded_bits();
    }
    raw_scratch<float> llrs(coded.size());
    certain_llrs(coded, llrs);
    map.scatter(llrs, rows);
}

segment_decoder::segment_decoder(const segment_plan::segment& part)
    : d_part(part),
      d_map(part.map()),
      d_llrs(d_map.size()),
      d_posteriors(d_map.size())
{
    d_codewords.reserve(part.codewords);
    for (std::size_t first = 0; static_cast<int>(d_codewords.size()) < part.codewords;) {
        const ldpc_code code = code_of(part, static_cast<int>(d_codewords.size()));
        d_codewords.push_back({ldpc_decoder(code), first});
        first += code.coded_bits();
    }
}

span<float> segment_decoder::own_part(const codeword& word, raw_scratch<float>& values) const
{
    return span<float>(values).subspan(word.first, word.decoder.code().coded_bits());
}

void segment_decoder::settle(const codeword& word)
{
    raw_scratch<std::uint8_t> coded(word.decoder.code().coded_bits());
    word.decoder.codeword(coded);
    certain_llrs(coded, own_part(word, d_posteriors));
}

bool segment_decoder::decode(const beliefs& state)
{
    // Beyond these iterations a better detector or channel gains more than further ones would.
    constexpr int iterations = 6;
    d_map.gather(state.llrs[0], d_llrs);
    bool all = true;
    for (codeword& word : d_codewords) {
        if (word.passed) {
            continue;
        }
        const span<float> llrs = own_part(word, d_llrs);
        if (state.round == 0) {
            word.decoder.start(llrs);
        } else {
            word.decoder.revise(llrs);
        }
        word.passed = word.decoder.decode(iterations, checksum_holds);
        if (word.passed) {
            settle(word);
        }
        all = all && word.passed;
    }
    return all;
}

double segment_decoder::feed_back(beliefs& state)
{
    for (const codeword& word : d_codewords) {
        if (!word.passed) {
            word.decoder.extrinsic(own_part(word, d_posteriors));
            bound_llrs(own_part(word, d_posteriors), extrinsic_trust, certain_llr);
        }
    }
    state.priors[0].reset(state.llrs[0].rows(), state.llrs[0].length());
    d_map.scatter(d_posteriors, state.priors[0]);
    double confidence = 0;
    for (const codeword& word : d_codewords) {
        const span<float> posteriors = own_part(word, d_posteriors);
        confidence += word.passed ? confident_llr * static_cast<double>(posteriors.size())
                                  : add_channel_llrs(own_part(word, d_llrs), posteriors);
    }
    return confidence;
}

void segment_decoder::believe(beliefs& state)
{
    d_map.scatter(d_posteriors, state.llrs[0]);
}

void segment_decoder::copy_bytes(span<std::uint8_t> bytes) const
{
    for (int index = 0; index < d_part.codewords; ++index) {
        const auto packed = pack_bits(d_codewords[index].decoder.bits());
        std::copy(packed.begin(),
                  packed.end() - segment_plan::check_bytes,
                  &bytes[d_part.byte_of(index)]);
    }
}

} // namespace gr::mimo::ofdm
