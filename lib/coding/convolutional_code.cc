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

unsigned reversed(unsigned value, int bits)
{
    unsigned result = 0;
    for (int bit = 0; bit < bits; ++bit) {
        result = 2 * result + ((value >> bit) & 1U);
    }
    return result;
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
    const unsigned kept = (2U << d_memory) - 1;
    unsigned contents = 0;
    for (std::size_t step = 0; 2 * step < coded.size(); ++step) {
        contents = 2 * contents + (step < bits.size() ? bits[step] & 1U : 0U);
        const unsigned outputs = d_outputs[contents & kept];
        coded[2 * step] = outputs >> 1U;
        coded[2 * step + 1] = outputs & 1U;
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
    const int memory = d_memory;
    viterbi::butterflies trellis{std::size_t{1} << (memory - 1), {}, {}};
    for (unsigned i = 0; i < trellis.count; ++i) {
        const unsigned outputs = d_outputs[2 * reversed(i, memory - 1)];
        trellis.first_sign[i] = (outputs & 2U) ? 1.0F : -1.0F;
        trellis.second_sign[i] = (outputs & 1U) ? 1.0F : -1.0F;
    }
    const raw_scratch<std::uint64_t> choices = viterbi::run_forward(trellis, llrs);

    // The choice at a step is the bit that then leaves the register.
    const std::uint64_t* leaving = choices.data() + memory;
    const std::uint64_t states = 2 * trellis.count - 1;
    std::uint64_t state = 0;
    for (std::size_t bit = bits.size(); bit-- > 0;) {
        const std::uint64_t oldest = (leaving[bit] >> state) & 1U;
        bits[bit] = oldest;
        state = (2 * state & states) | oldest;
    }
}

} // namespace gr::mimo
