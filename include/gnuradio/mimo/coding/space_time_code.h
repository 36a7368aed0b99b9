// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

namespace gr::mimo {

//! An orthogonal space-time block code: none for 1 antenna, Alamouti for 2, rate 3/4 for 4.
//!
//! A codeword X is [tx, slot], and X X^H = energy(sum |s|^2) I. With unit-energy symbols each
//! antenna sends unit mean power.
class MIMO_API space_time_code
{
public:
    static constexpr int max_symbols = 3;

    explicit space_time_code(int tx);
    //! Also takes 3 antennas, which send the first three columns of the code for 4.
    static space_time_code for_antennas(int tx);

    int tx() const { return d_tx; }
    int slots() const { return d_tx == 3 ? 4 : d_tx; }
    int symbols() const { return d_symbols; }
    //! Energy that each antenna sends in a codeword, per unit of the symbols' summed energy.
    float energy() const { return d_scale * d_scale; }

    void encode(span<const gr_complex> symbols,   // [symbol]
                span<gr_complex> codeword) const; // [slot, tx]

private:
    int d_tx;
    int d_symbols;
    float d_scale;
};

} // namespace gr::mimo
