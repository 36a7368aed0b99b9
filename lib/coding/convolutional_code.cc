// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/convolutional_code.h>

#include "support/maths.h"
#include "support/require.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::mimo {
namespace {

constexpr int most_states = 64;

unsigned code_bit(unsigned generator, unsigned contents, int memory)
{
    unsigned sum = 0;
    for (int age = 0; age <= memory; ++age) {
        sum ^= (contents >> age) & (generator >> (memory - age));
    }
    return sum & 1U;
}

//! 64 bytes that are each 0 or 1, as the bits of one word.
std::uint64_t pack_choices(const std::array<std::uint8_t, most_states>& choices)
{
    std::uint64_t packed = 0;
    for (std::size_t byte = 0; byte < 8; ++byte) {
        std::uint64_t eight = 0;
        std::memcpy(&eight, &choices[8 * byte], sizeof eight);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        eight = __builtin_bswap64(eight);
#endif
        packed |= ((eight * 0x0102040810204080U) >> 56U) << (8 * byte);
    }
    return packed;
}

//! Keeps certain bits from swamping the precision of the path metrics.
constexpr float certain_llr = 1e6F;

} // namespace

convolutional_code::convolutional_code(unsigned first, unsigned second)
{
    while (first >> d_memory > 1U) {
        ++d_memory;
    }
    require(d_memory >= 2 && d_memory <= 6 && second >> d_memory == 1U && (first & second & 1U),
            "generators must be two odd numbers of the same length, 3 to 7 bits");
    for (unsigned contents = 0; contents < 2U << d_memory; ++contents) {
        d_outputs[contents] = static_cast<std::uint8_t>(2 * code_bit(first, contents, d_memory) +
                                                        code_bit(second, contents, d_memory));
    }
}

std::vector<std::uint8_t> convolutional_code::encode(span<const std::uint8_t> bits) const
{
    std::vector<std::uint8_t> coded(coded_size(bits.size()));
    unsigned contents = 0;
    for (std::size_t step = 0; 2 * step < coded.size(); ++step) {
        const unsigned bit = step < bits.size() ? bits[step] & 1U : 0U;
        contents = (2 * contents + bit) & ((2U << d_memory) - 1);
        coded[2 * step] = d_outputs[contents] >> 1U;
        coded[2 * step + 1] = d_outputs[contents] & 1U;
    }
    return coded;
}

std::vector<std::uint8_t> convolutional_code::decode(span<const float> llrs) const
{
    require(llrs.size() % 2 == 0 && llrs.size() >= coded_size(0),
            "llrs has ",
            llrs.size(),
            " values: it needs an even number, at least ",
            coded_size(0));
    const std::size_t steps = llrs.size() / 2;
    const std::size_t half = std::size_t{1} << (d_memory - 1);

    // States i and i + half lead to 2i and 2i + 1. Both generators tap the newest and the oldest
    // bit, so the four branches of such a butterfly share one metric up to its sign.
    std::array<float, most_states / 2> first_sign{};
    std::array<float, most_states / 2> second_sign{};
    for (std::size_t i = 0; i < half; ++i) {
        first_sign[i] = (d_outputs[2 * i] & 2U) ? 1.0F : -1.0F;
        second_sign[i] = (d_outputs[2 * i] & 1U) ? 1.0F : -1.0F;
    }

    std::array<float, most_states> metric{};
    std::fill(metric.begin() + 1, metric.end(), -1e30F);
    std::array<float, most_states> next{};
    std::array<std::uint8_t, most_states> choices{};
    std::vector<std::uint64_t> history(steps);
    for (std::size_t step = 0; step < steps; ++step) {
        const float first = bounded_llr(llrs[2 * step], certain_llr);
        const float second = bounded_llr(llrs[2 * step + 1], certain_llr);
        const float offset = metric[0];
        for (std::size_t i = 0; i < half; ++i) {
            const float branch = first_sign[i] * first + second_sign[i] * second;
            const float low = metric[i] - offset;
            const float high = metric[i + half] - offset;
            next[2 * i] = std::max(low + branch, high - branch);
            next[2 * i + 1] = std::max(low - branch, high + branch);
            choices[2 * i] = high - branch > low + branch;
            choices[2 * i + 1] = high + branch > low - branch;
        }
        history[step] = pack_choices(choices);
        metric = next;
    }

    std::vector<std::uint8_t> bits(steps);
    std::size_t state = 0;
    for (std::size_t step = steps; step-- > 0;) {
        bits[step] = state & 1U;
        state = state / 2 + half * ((history[step] >> state) & 1U);
    }
    bits.resize(steps - d_memory);
    return bits;
}

} // namespace gr::mimo
