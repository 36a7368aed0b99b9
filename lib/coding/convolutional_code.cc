// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/convolutional_code.h>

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
    if (viterbi::decode_in_words(*this, llrs, bits)) {
        return;
    }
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

void convolutional_code::posteriors(span<const float> llrs, span<float> coded) const
{
    require(llrs.size() % 2 == 0 && coded.size() == llrs.size(),
            "llrs and coded must have the same, even size");
    // The backward recursion starts anew for each stretch, so that the memory stays bounded.
    constexpr std::size_t stretch = 2048;
    constexpr std::size_t run_up = 128;
    constexpr float never = -1e9F;
    using metrics = std::array<float, 64>;
    const std::size_t steps = llrs.size() / 2;
    const std::size_t states = std::size_t{1} << d_memory;
    const auto gains = [&](std::size_t step) {
        return std::array{
            0.0F, llrs[2 * step + 1], llrs[2 * step], llrs[2 * step] + llrs[2 * step + 1]};
    };
    metrics from_zero{};
    std::fill(from_zero.begin() + 1, from_zero.end(), never);
    metrics forward = from_zero;
    raw_scratch<metrics> backward(stretch + run_up + 1);
    for (std::size_t first = 0; first < steps; first += stretch) {
        const std::size_t count = std::min(stretch + run_up, steps - first);
        backward[count] = first + count == steps ? from_zero : metrics{};
        for (std::size_t i = count; i-- > 0;) {
            const auto gain = gains(first + i);
            const auto branch = [&](std::size_t contents) {
                return gain[d_outputs[contents]] + backward[i + 1][contents & (states - 1)];
            };
            for (std::size_t state = 0; state < states; ++state) {
                backward[i][state] =
                    std::max(branch(2 * state), branch(2 * state + 1)) - backward[i + 1][0];
            }
        }
        for (std::size_t i = 0; i < std::min(stretch, count); ++i) {
            const auto gain = gains(first + i);
            std::array best{never, never, never, never};
            metrics next{};
            next.fill(never);
            for (std::size_t contents = 0; contents < 2 * states; ++contents) {
                const std::size_t state = contents & (states - 1);
                const float metric = forward[contents / 2] - forward[0] + gain[d_outputs[contents]];
                next[state] = std::max(next[state], metric);
                best[d_outputs[contents]] =
                    std::max(best[d_outputs[contents]], metric + backward[i + 1][state]);
            }
            forward = next;
            coded[2 * (first + i)] = std::max(best[2], best[3]) - std::max(best[0], best[1]);
            coded[2 * (first + i) + 1] = std::max(best[1], best[3]) - std::max(best[0], best[2]);
        }
    }
}

} // namespace gr::mimo
