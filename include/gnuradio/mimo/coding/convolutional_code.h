// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

#include <array>
#include <cstdint>
#include <vector>

namespace gr::mimo {

//! A terminated, non-recursive convolutional code of rate 1/2.
//!
//! Generators are in the textbook order: the highest bit taps the newest input. Bits are one to
//! a byte. Each input gives one output per generator, and `memory()` zeros close the trellis.
class MIMO_API convolutional_code
{
public:
    //! Both generators must have the same length, 3 to 7 bits, and be odd.
    explicit convolutional_code(unsigned first = 0133, unsigned second = 0171);

    int memory() const { return d_memory; }
    std::size_t coded_size(std::size_t bits) const { return 2 * (bits + d_memory); }

    std::vector<std::uint8_t> encode(span<const std::uint8_t> bits) const;
    //! The most likely input, by the Viterbi algorithm. `llrs` are log P(1)/P(0) of the coded
    //! bits. NaN counts as zero. Those of a long codeword may be rounded, to a sixteenth or finer.
    std::vector<std::uint8_t> decode(span<const float> llrs) const;

    //! The same, into arrays of the right size.
    void encode(span<const std::uint8_t> bits, span<std::uint8_t> coded) const;
    void decode(span<const float> llrs, span<std::uint8_t> bits) const;

    //! Max-log posteriors of the coded bits, from their finite `llrs`. This serves any generators,
    //! whereas bcjr_decoder has one code, and also gives the posteriors of its inputs.
    void posteriors(span<const float> llrs, span<float> coded) const;

private:
    int d_memory = 0;
    //! The two output bits for each content of the register, whose newest bit is the lowest.
    std::array<std::uint8_t, 128> d_outputs{};
};

} // namespace gr::mimo
