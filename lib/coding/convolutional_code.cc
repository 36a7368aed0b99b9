// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/convolutional_code.h>

#include "coding/viterbi_kernel.h"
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

    viterbi::butterflies trellis{half, {}, {}};
    for (std::size_t i = 0; i < half; ++i) {
        trellis.first_sign[i] = (d_outputs[2 * i] & 2U) ? 1.0F : -1.0F;
        trellis.second_sign[i] = (d_outputs[2 * i] & 1U) ? 1.0F : -1.0F;
    }
    std::vector<std::array<std::uint32_t, 2>> choices(steps);
    viterbi::run_forward(trellis, llrs, choices);

    std::vector<std::uint8_t> bits(steps);
    std::size_t state = 0;
    for (std::size_t step = steps; step-- > 0;) {
        bits[step] = state & 1U;
        state = state / 2 + half * ((choices[step][state & 1U] >> (state / 2)) & 1U);
    }
    bits.resize(steps - d_memory);
    return bits;
}

} // namespace gr::mimo
