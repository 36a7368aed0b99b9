// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::mimo {

//! Mean and mean energy of a symbol that is not known for certain.
struct soft_symbol {
    gr_complex mean;
    float energy;
};

//! Gray-coded BPSK or square QAM with unit mean energy.
//!
//! The first half of a symbol's bits choose I and the second half Q, most significant first.
//! The soft functions take the log-likelihood 2 Re(conj(s) matched) - gain |s|^2. For
//! y = h s + n that is matched = conj(h) y / noise and gain = |h|^2 / noise. Zeros mean that
//! nothing is known, and give LLRs of zero.
class MIMO_API constellation
{
public:
    //! `name` is "bpsk", "qpsk", "16qam", "64qam" or "256qam".
    explicit constellation(const std::string& name);
    //! The constellation of 1, 2, 4, 6 or 8 bits.
    static constellation with_bits(int bits);

    const char* name() const;
    int bits() const { return d_axes * d_axis_bits; }
    int axes() const { return d_axes; }
    //! On each axis.
    int levels() const { return 1 << d_axis_bits; }
    //! The distance between neighbouring levels.
    float step() const { return d_levels[1] - d_levels[0]; }

    //! In the order of their bits, read as a number.
    std::vector<gr_complex> points() const;
    gr_complex map(span<const std::uint8_t> bits) const; // [bit]
    //! Extrinsic max-log values of log P(1)/P(0). `priors` may be empty.
    void demap(gr_complex matched,
               float gain,
               span<float> llrs,
               span<const float> priors = {}) const; // [bit]
    //! The soft mapper: the symbol whose bits are independent, with these LLRs.
    soft_symbol soften(span<const float> llrs) const; // [bit]

private:
    int bit_of(int label, int bit) const { return (label >> (d_axis_bits - 1 - bit)) & 1; }

    int d_axes;
    int d_axis_bits;
    std::array<float, 16> d_levels{}; // by the label of one axis
};

} // namespace gr::mimo
