// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/viterbi_words.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/viterbi_words.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

#ifndef MIMO_VITERBI_WORDS
#define MIMO_VITERBI_WORDS
namespace gr::mimo::viterbi::words {

constexpr std::size_t memory = 6;
//! A state's lowest bit is the newest, so states i and i + 32 lead to 2i and 2i + 1. The four
//! branches of such a butterfly share one metric up to its sign.
constexpr std::size_t pairs = 32;
//! The signs of both coded bits from each i to 2i.
using branch_signs = std::array<std::array<std::int16_t, pairs>, 2>;

//! Steps between two subtractions of the metrics' common part.
constexpr std::size_t run = 8;
//! The metrics of two states differ by at most 24 times this, and a run adds 16 times.
constexpr std::int16_t clipped = 800;

} // namespace gr::mimo::viterbi::words
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::viterbi::words::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR
bool forward(const branch_signs&, span<const float>, float, std::int16_t*, span<std::uint64_t>)
{
    return false;
}
#else
using namespace lanes_of::HWY_NAMESPACE;
using word_tag = hn::CappedTag<std::int16_t, 16>;
using word_vec = hn::Vec<word_tag>;
constexpr std::size_t width = hn::MaxLanes(word_tag());
constexpr std::size_t vectors = pairs / width;

HWY_INLINE void quantise(span<const float> llrs, float scale, std::int16_t* words)
{
    const hn::Rebind<std::int16_t, tag> narrow;
    std::size_t n = 0;
    for (; n + lanes <= llrs.size(); n += lanes) {
        const vec llr = load(&llrs[n]) * splat(scale);
        const vec bounded = hn::IfThenZeroElse(
            hn::IsNaN(llr), hn::Clamp(llr, splat(-1.0F * clipped), splat(1.0F * clipped)));
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(bounded)), narrow, words + n);
    }
    for (; n < llrs.size(); ++n) {
        words[n] = static_cast<std::int16_t>(std::lrint(bounded_llr(llrs[n] * scale, clipped)));
    }
}

//! Returns the choices: bit s is set if state s is best reached from the upper half.
HWY_INLINE std::uint64_t
take_step(const branch_signs& signs, const std::int16_t* llrs, word_vec* metrics)
{
    const word_tag d;
    const hn::Repartition<std::uint8_t, word_tag> bytes;
    word_vec next[2 * vectors];
    std::uint64_t choices = 0;
#pragma GCC unroll 4
    for (std::size_t v = 0; v < vectors; ++v) {
        const word_vec branch = hn::LoadU(d, &signs[0][v * width]) * hn::Set(d, llrs[0]) +
                                hn::LoadU(d, &signs[1][v * width]) * hn::Set(d, llrs[1]);
        const word_vec lower = metrics[v];
        const word_vec upper = metrics[vectors + v];
        const word_vec even = hn::Max(lower + branch, upper - branch);
        const word_vec odd = hn::Max(lower - branch, upper + branch);
        const word_vec chosen =
            hn::Or(hn::IfThenElseZero(upper - branch > lower + branch, hn::Set(d, 0xFF)),
                   hn::IfThenElseZero(upper + branch > lower - branch, hn::Set(d, ~0xFF)));
        std::uint8_t packed[8] = {};
        hn::StoreMaskBits(bytes, hn::MaskFromVec(hn::BitCast(bytes, chosen)), packed);
        std::uint32_t own = 0;
        std::memcpy(&own, packed, width / 4);
        choices |= std::uint64_t{own} << (2 * v * width);

        // Vectors interleave within each 128 bits.
        const word_vec first = hn::InterleaveLower(d, even, odd);
        const word_vec second = hn::InterleaveUpper(d, even, odd);
        next[2 * v] = width > 8 ? hn::ConcatLowerLower(d, second, first) : first;
        next[2 * v + 1] = width > 8 ? hn::ConcatUpperUpper(d, second, first) : second;
    }
#pragma GCC unroll 8
    for (std::size_t v = 0; v < 2 * vectors; ++v) {
        metrics[v] = next[v];
    }
    return choices;
}

//! `words` and `choices` are padded to whole runs.
bool forward(const branch_signs& signs,
             span<const float> llrs,
             float scale,
             std::int16_t* words,
             span<std::uint64_t> choices)
{
    const word_tag d;
    quantise(llrs, scale, words);
    const branch_signs own = signs; // which no store can change
    word_vec metrics[2 * vectors];
    for (std::size_t v = 0; v < 2 * vectors; ++v) {
        metrics[v] = hn::IfThenZeroElse(hn::FirstN(d, v == 0), hn::Set(d, -24 * clipped - 1));
    }
    for (std::size_t first = 0; first < choices.size(); first += run) {
        for (std::size_t step = first; step < first + run; ++step) {
            choices[step] = take_step(own, words + 2 * step, metrics);
        }
        const word_vec offset = hn::Set(d, hn::GetLane(metrics[0]));
        for (word_vec& each : metrics) {
            each -= offset;
        }
    }
    return true;
}
#endif

} // namespace gr::mimo::viterbi::words::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::viterbi {
namespace words {

HWY_EXPORT(forward);

branch_signs signs_of(const convolutional_code& code)
{
    // The code is linear, so its response to a single one gives all branches.
    const std::array<std::uint8_t, 1> one{1};
    std::array<std::uint8_t, 2 * (memory + 1)> response{};
    code.encode(one, response);
    branch_signs signs{};
    for (std::size_t i = 0; i < 2 * pairs; ++i) {
        unsigned bit = 0;
        for (std::size_t age = 1; age < memory; ++age) {
            bit ^= (i / 2 >> (age - 1)) & response[2 * age + i % 2];
        }
        signs[i % 2][i / 2] = bit ? 1 : -1;
    }
    return signs;
}

//! Small LLRs are magnified, up to a mean of a twelfth of the clipping.
float scale_for(span<const float> llrs)
{
    constexpr float coarsest = 16;
    constexpr std::size_t sampled = 127;
    float sum = 1e-30F;
    for (std::size_t i = 0; i < sampled; ++i) {
        sum += std::abs(bounded_llr(llrs[i * llrs.size() / sampled], clipped / coarsest));
    }
    return std::max(coarsest, clipped / 12.0F * sampled / sum);
}

void trace_back(const std::uint64_t* choices, span<std::uint8_t> bits)
{
    // The choice at a step is the bit that then leaves the register.
    std::uint64_t state = 0;
    for (std::size_t bit = bits.size(); bit-- > 0;) {
        const std::uint64_t oldest = (choices[bit + memory] >> state) & 1U;
        bits[bit] = oldest;
        state = state / 2 + oldest * pairs;
    }
}

bool contradicts_clipped(span<const std::uint8_t> coded, const std::int16_t* llrs)
{
    std::int16_t lowest = 0;
#pragma omp simd reduction(min : lowest)
    for (std::size_t i = 0; i < coded.size(); ++i) {
        const auto agreement = static_cast<std::int16_t>(llrs[i] * (2 * coded.data()[i] - 1));
        lowest = agreement < lowest ? agreement : lowest;
    }
    return lowest == -clipped;
}

} // namespace words

bool decode_in_words(const convolutional_code& code,
                     span<const float> llrs,
                     span<std::uint8_t> bits)
{
    using namespace words;
    constexpr std::size_t fewest_bits = 256;
    if (code.memory() != memory || bits.size() < fewest_bits) {
        return false;
    }
    raw_scratch<std::uint64_t> choices(divide_up(llrs.size() / 2, run) * run);
    raw_scratch<std::int16_t> rounded(2 * choices.size());
    std::fill(rounded.data() + llrs.size(), rounded.data() + rounded.size(), 0);
    if (!HWY_DYNAMIC_DISPATCH(forward)(
            signs_of(code), llrs, scale_for(llrs), rounded.data(), choices)) {
        return false;
    }
    trace_back(choices.data(), bits);
    raw_scratch<std::uint8_t> coded(llrs.size());
    code.encode(bits, coded);
    return !contradicts_clipped(coded, rounded.data());
}

} // namespace gr::mimo::viterbi
#endif
