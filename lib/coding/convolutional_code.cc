// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/convolutional_code.h>

#include "coding/flawless_codeword.h"
#include "coding/viterbi_kernel.h"
#include "coding/viterbi_words.h"
#include "support/require.h"

namespace gr::mimo {
namespace {

unsigned code_bit(unsigned generator, unsigned contents, int memory)
{
    unsigned sum = 0;
    for (int age = 0; age <= memory; ++age) {
        sum ^= (contents >> age) & (generator >> (memory - age));
    }
    return sum & 1U;
}

unsigned reversed(unsigned value, int bits)
{
    unsigned result = 0;
    for (int bit = 0; bit < bits; ++bit) {
        result = 2 * result + ((value >> bit) & 1U);
    }
    return result;
}

viterbi::butterflies butterflies_of(span<const std::uint8_t> outputs, int memory)
{
    viterbi::butterflies trellis{std::size_t{1} << (memory - 1), {}, {}};
    for (unsigned i = 0; i < trellis.count; ++i) {
        const unsigned own = outputs[std::size_t{2} * reversed(i, memory - 1)];
        trellis.first_sign[i] = (own & 2U) ? 1.0F : -1.0F;
        trellis.second_sign[i] = (own & 1U) ? 1.0F : -1.0F;
    }
    return trellis;
}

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
    encode(bits, coded);
    return coded;
}

void convolutional_code::encode(span<const std::uint8_t> bits, span<std::uint8_t> coded) const
{
    require(coded.size() == coded_size(bits.size()),
            "coded must have ",
            coded_size(bits.size()),
            " bits");
    // The code is linear, so each output is a sum of delayed inputs. That runs along vectors.
    constexpr std::size_t ages = 7;
    const std::size_t steps = coded.size() / 2;
    raw_scratch<std::uint8_t> padded(steps + ages - 1);
    padded.fill(0);
    std::copy(bits.begin(), bits.end(), &padded[ages - 1]);
    std::array<std::uint8_t, ages> firsts{};
    std::array<std::uint8_t, ages> seconds{};
    for (int age = 0; age <= d_memory; ++age) {
        firsts[ages - 1 - age] = d_outputs[1U << age] >> 1U;
        seconds[ages - 1 - age] = d_outputs[1U << age] & 1U;
    }
    const std::uint8_t* const from = padded.data();
    std::uint8_t* const to = coded.data();
#pragma omp simd
    for (std::size_t step = 0; step < steps; ++step) {
        std::uint8_t first = 0;
        std::uint8_t second = 0;
#pragma GCC unroll 7
        for (std::size_t i = 0; i < ages; ++i) {
            first ^= from[step + i] & firsts[i];
            second ^= from[step + i] & seconds[i];
        }
        to[2 * step] = first;
        to[2 * step + 1] = second;
    }
}

std::vector<std::uint8_t> convolutional_code::decode(span<const float> llrs) const
{
    std::vector<std::uint8_t> bits(std::max<std::size_t>(llrs.size() / 2, d_memory) - d_memory);
    decode(llrs, bits);
    return bits;
}

void convolutional_code::decode(span<const float> llrs, span<std::uint8_t> bits) const
{
    require(llrs.size() == coded_size(bits.size()),
            "llrs has ",
            llrs.size(),
            " values: it needs an even number, at least ",
            coded_size(0),
            ", and two for each bit beyond those");
    if (read_flawless(*this, llrs, bits) || viterbi::decode_in_words(*this, llrs, bits)) {
        return;
    }
    const viterbi::butterflies trellis = butterflies_of(d_outputs, d_memory);
    const raw_scratch<std::uint64_t> choices = viterbi::run_forward(trellis, llrs);

    // The choice at a step is the bit that then leaves the register.
    const std::uint64_t* leaving = choices.data() + d_memory;
    const std::uint64_t states = 2 * trellis.count - 1;
    std::uint64_t state = 0;
    for (std::size_t bit = bits.size(); bit-- > 0;) {
        const std::uint64_t oldest = (leaving[bit] >> state) & 1U;
        bits[bit] = oldest;
        state = (2 * state & states) | oldest;
    }
}

void convolutional_code::posteriors(span<const float> llrs, span<float> coded) const
{
    require(llrs.size() % 2 == 0 && coded.size() == llrs.size(),
            "llrs and coded must have the same, even size");
    viterbi::run_both_ways(butterflies_of(d_outputs, d_memory), llrs, coded);
}

} // namespace gr::mimo
