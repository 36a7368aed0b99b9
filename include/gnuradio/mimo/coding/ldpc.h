// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

#include <array>
#include <cstdint>
#include <functional>
#include <memory>

namespace gr::mimo {

//! The LDPC code of 5G NR (3GPP TS 38.212, 5.3.2), shortened and rate-matched as in 5.4.2.1 with
//! redundancy version 0. Bits are one to a byte.
//!
//! The first 2 lifting() input bits are never sent. The others come first, then parity bits, and
//! then all of that again, until there are coded_bits().
class MIMO_API ldpc_code
{
public:
    static constexpr int most_bits = 8448;

    //! A block of the parity-check matrix: check i of `row` sees bit i + `shift` of `column`.
    struct edge {
        std::uint8_t row;
        std::uint8_t column;
        std::uint16_t shift;
    };

    //! A `base_graph` of 0 chooses 1 or 2 by the size and the rate, as the standard does.
    ldpc_code(int bits, int coded_bits, int base_graph = 0);
    //! The code of IEEE 802.11 whose codewords have a `length` of 648, 1,296 or 1,944 bits, and
    //! whose `rate` is 0 to 3 for 1/2, 2/3, 3/4 and 5/6. It sends all input bits, and its base
    //! graph is 0.
    static ldpc_code wifi(int length, int rate, int bits, int coded_bits);

    int bits() const { return d_bits; }
    int coded_bits() const { return d_coded_bits; }
    int base_graph() const { return d_base_graph; }
    int lifting() const { return d_lifting; }
    int input_columns() const { return d_input_columns; }
    int unsent_columns() const { return d_base_graph == 0 ? 0 : 2; }
    //! The first rows, whose parity bits check each other.
    int core_rows() const { return d_base_graph == 0 ? rows() : 4; }
    //! The rows whose parity bits are sent, and their edges in the order of the rows.
    int rows() const { return d_edges[d_edge_count - 1].row + 1; }
    span<const edge> edges() const { return {d_edges.data(), d_edge_count}; }

    void encode(span<const std::uint8_t> bits, span<std::uint8_t> coded) const;

private:
    ldpc_code() = default;

    int d_bits = 0;
    int d_coded_bits = 0;
    int d_base_graph = 0;
    int d_input_columns = 0;
    int d_lifting = 0;
    std::size_t d_edge_count = 0;
    std::array<edge, 316> d_edges{};
};

//! Soft-in, soft-out decoder of an ldpc_code: layered belief propagation in 16-bit vector lanes.
//!
//! All values are log P(1)/P(0). Inputs are limited to a magnitude of 24, and NaN counts as zero.
class MIMO_API ldpc_decoder
{
public:
    //! Judges the input bits once they satisfy the code's core rows.
    using checksum = std::function<bool(span<const std::uint8_t>)>;

    explicit ldpc_decoder(const ldpc_code& code);
    ldpc_decoder(ldpc_decoder&&) noexcept;
    ldpc_decoder& operator=(ldpc_decoder&&) noexcept;
    ~ldpc_decoder();

    const ldpc_code& code() const;

    //! Takes the LLRs of a new codeword's coded bits.
    void start(span<const float> llrs);
    //! Takes better LLRs of the same codeword, and keeps what the checks have found so far.
    void revise(span<const float> llrs);

    //! Iterates until the checksum holds, or without one until all parity checks do.
    //! Returns false if that has not happened after `iterations`. Silence is no codeword.
    bool decode(int iterations, const checksum& holds = {});

    //! Since start().
    int iterations() const;
    //! The decisions on the input bits, after decode().
    span<const std::uint8_t> bits() const;
    //! The codeword of those. After a success of decode(), that takes less work than encode().
    void codeword(span<std::uint8_t> coded) const;
    void input_posteriors(span<float> llrs) const; // [bit]
    void extrinsic(span<float> llrs) const;        // [coded bit]

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::mimo
