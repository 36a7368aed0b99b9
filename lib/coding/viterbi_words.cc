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
//! The two coded bits from each i to 2i, as a number.
using branch_labels = std::array<std::uint8_t, pairs>;

//! Steps between two subtractions of the metrics' common part.
constexpr std::size_t run = 8;
//! Steps whose branches are weighed together.
constexpr std::size_t batch = 64;
//! The metrics of two states differ by at most 24 times this, and a run and a half adds as much.
constexpr std::int16_t clipped = 672;

} // namespace gr::mimo::viterbi::words
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::viterbi::words::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR
bool forward(const branch_labels&, span<const float>, float, std::int16_t*, span<std::uint64_t>)
{
    return false;
}
#else
using namespace lanes_of::HWY_NAMESPACE;
using word_tag = hn::CappedTag<std::int16_t, 16>;
using word_vec = hn::Vec<word_tag>;
constexpr std::size_t width = hn::MaxLanes(word_tag());
constexpr std::size_t vectors = pairs / width;

//! Vectors interleave only within each 128 bits, and crossing between those is slow. So wide ones
//! leave that to every other step, and in between hold the states with bits 3 and 4 exchanged.
constexpr bool is_wide = width > 8;

//! For each butterfly of such a step, the two bytes of its metric among a step's four.
template <bool Exchanged>
HWY_INLINE void find_bytes(const branch_labels& labels, word_vec* bytes)
{
    std::array<std::int16_t, pairs> places{};
    for (std::size_t i = 0; i < pairs; ++i) {
        const std::size_t own = Exchanged ? (i & 7U) | (i & 8U) << 1U | (i & 16U) >> 1U : i;
        places[i] = static_cast<std::int16_t>(0x0100 + 0x0202 * labels[own]);
    }
    for (std::size_t v = 0; v < vectors; ++v) {
        bytes[v] = hn::LoadU(word_tag(), &places[v * width]);
    }
}

//! Fills `branches` with the metrics of all four labels, for each of `width` steps.
HWY_INLINE void weigh_branches(const std::int16_t* llrs, std::int16_t* branches)
{
    word_vec first;
    word_vec second;
    hn::LoadInterleaved2(word_tag(), llrs, first, second);
    hn::StoreInterleaved4(hn::Neg(first + second),
                          second - first,
                          first - second,
                          first + second,
                          word_tag(),
                          branches);
}

//! Returns the choices: bit s is set if state s is best reached from the upper half.
template <bool Exchanged>
HWY_INLINE std::uint64_t
take_step(const word_vec* places, const std::int16_t* branches, word_vec* metrics)
{
    const word_tag d;
    const hn::Repartition<std::uint8_t, word_tag> bytes;
    const auto low_bytes = hn::MaskFromVec(hn::BitCast(bytes, hn::Set(d, 0xFF)));
    std::uint64_t four = 0;
    std::memcpy(&four, branches, sizeof four);
    const word_vec all = hn::BitCast(d, hn::Set(hn::Repartition<std::uint64_t, word_tag>(), four));
    word_vec next[2 * vectors];
    std::uint64_t choices = 0;
#pragma GCC unroll 4
    for (std::size_t v = 0; v < vectors; ++v) {
        const word_vec branch = hn::TableLookupBytes(all, places[v]);
        const word_vec lower = metrics[v];
        const word_vec upper = metrics[vectors + v];
        const word_vec even = hn::Max(lower + branch, upper - branch);
        const word_vec odd = hn::Max(lower - branch, upper + branch);
        const auto chosen =
            hn::IfThenElse(low_bytes,
                           hn::BitCast(bytes, hn::VecFromMask(d, upper - branch > lower + branch)),
                           hn::BitCast(bytes, hn::VecFromMask(d, upper + branch > lower - branch)));
        std::uint8_t packed[8] = {};
        hn::StoreMaskBits(bytes, hn::MaskFromVec(chosen), packed);
        std::uint32_t own = 0;
        std::memcpy(&own, packed, width / 4);

        const word_vec first = hn::InterleaveLower(d, even, odd);
        const word_vec second = hn::InterleaveUpper(d, even, odd);
        if constexpr (Exchanged) {
            choices |= ((own & 0xFFFFU) | std::uint64_t{own >> 16U} << 32U) << (16 * v);
            next[v] = hn::ConcatLowerLower(d, second, first);
            next[vectors + v] = hn::ConcatUpperUpper(d, second, first);
        } else {
            choices |= std::uint64_t{own} << (2 * v * width);
            next[2 * v] = first;
            next[2 * v + 1] = second;
        }
    }
#pragma GCC unroll 8
    for (std::size_t v = 0; v < 2 * vectors; ++v) {
        metrics[v] = next[v];
    }
    return choices;
}

//! `words` and `choices` are padded to whole batches.
bool forward(const branch_labels& labels,
             span<const float> llrs,
             float scale,
             std::int16_t* words,
             span<std::uint64_t> choices)
{
    const word_tag d;
    quantise<false>(llrs, scale, clipped, words);
    word_vec places[2][vectors];
    find_bytes<false>(labels, places[0]);
    find_bytes<is_wide>(labels, places[1]);
    std::array<std::int16_t, 4 * batch> branches{};
    word_vec metrics[2 * vectors];
    for (std::size_t v = 0; v < 2 * vectors; ++v) {
        metrics[v] = hn::IfThenZeroElse(hn::FirstN(d, v == 0), hn::Set(d, -24 * clipped - 1));
    }
    for (std::size_t first = 0; first < choices.size(); first += run) {
        for (std::size_t step = 0; first % batch == 0 && step < batch; step += width) {
            weigh_branches(words + 2 * (first + step), &branches[4 * step]);
        }
        // It is taken in the middle of the run, so that no step waits for it.
        word_vec offset = hn::Zero(d);
#pragma GCC unroll 4
        for (std::size_t step = 0; step < run; step += 2) {
            offset = step == run / 2 ? hn::Set(d, hn::GetLane(metrics[0])) : offset;
            const std::size_t at = first + step;
            const std::int16_t* own = &branches[4 * (first % batch + step)];
            choices[at] = take_step<false>(places[0], own, metrics);
            choices[at + 1] = take_step<is_wide>(places[1], own + 4, metrics);
        }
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

//! False if the processor has no vectors.
bool run_forward(const branch_labels& labels,
                 span<const float> llrs,
                 float scale,
                 std::int16_t* words,
                 span<std::uint64_t> choices)
{
    return HWY_DYNAMIC_DISPATCH(forward)(labels, llrs, scale, words, choices);
}

branch_labels labels_of(const convolutional_code& code)
{
    // The code is linear, so its response to a single one gives all branches.
    const std::array<std::uint8_t, 1> one{1};
    std::array<std::uint8_t, 2 * (memory + 1)> response{};
    code.encode(one, response);
    branch_labels labels{};
    for (std::size_t i = 0; i < pairs; ++i) {
        for (std::size_t age = 1; age < memory; ++age) {
            labels[i] ^= (i >> (age - 1) & 1U) * (2 * response[2 * age] + response[2 * age + 1]);
        }
    }
    return labels;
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

//! Goes back by one bit from `state`. The choice at a step is the bit that then leaves the
//! register.
inline std::uint64_t
step_back(const std::uint64_t* choices, std::uint64_t state, std::uint8_t* bits, std::size_t bit)
{
    const std::uint64_t oldest = (choices[bit + memory] >> state) & 1U;
    bits[bit] = oldest;
    return state / 2 + oldest * pairs;
}

void trace_back(const std::uint64_t* choices, span<std::uint8_t> bits)
{
    // Each step waits for the last, so a second walk starts from any state in the middle. Once the
    // true one has met it, that has done the rest.
    const std::size_t half = bits.size() / 2;
    raw_scratch<std::uint8_t> guesses(half);
    std::uint64_t state = 0;
    std::uint64_t guess = 0;
    std::size_t bit = bits.size();
    for (std::size_t early = half; early-- > 0;) {
        state = step_back(choices, state, bits.data(), --bit);
        guesses[early] = static_cast<std::uint8_t>(guess);
        guess = step_back(choices, guess, bits.data(), early);
    }
    for (; bit > half || (bit > 0 && guesses[bit - 1] != state); --bit) {
        state = step_back(choices, state, bits.data(), bit - 1);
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
    raw_scratch<std::uint64_t> choices(divide_up(llrs.size() / 2, batch) * batch);
    raw_scratch<std::int16_t> rounded(2 * choices.size());
    std::fill(rounded.data() + llrs.size(), rounded.data() + rounded.size(), 0);
    if (!words::run_forward(labels_of(code), llrs, scale_for(llrs), rounded.data(), choices)) {
        return false;
    }
    trace_back(choices.data(), bits);
    raw_scratch<std::uint8_t> coded(llrs.size());
    code.encode(bits, coded);
    return !contradicts_clipped(coded, rounded.data());
}

} // namespace gr::mimo::viterbi
#endif
