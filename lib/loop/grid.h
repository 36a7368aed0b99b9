// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

#include <gnuradio/mimo/api.h>

#include <array>
#include <cstdint>

namespace gr::mimo {

using antenna_gains = std::array<gr_complex, max_antennas>;
constexpr antenna_gains unit_gains{1, 1, 1, 1, 1, 1, 1, 1};

//! What a demodulator delivers: some symbols of a frame, with y = H x + n in every cell. A cell is
//! one carrier of one symbol, and rows run along the cells [symbol, carrier]. A single-carrier
//! frame has one carrier.
struct grid {
    struct symbol_info {
        double time;     //!< of its middle, in received samples
        double phase;    //!< the cycles of carrier phase that were removed
        double delay;    //!< the samples of delay that were removed, counted from `start`
        float noise = 1; //!< relative to noise_variance
        antenna_gains gains = unit_gains; //!< of each chain, that were removed too
        bool is_training = false;         //!< it lies among data, and is known from the start
    };

    std::size_t carriers() const { return bins.size(); }
    std::size_t cells() const { return symbols.size() * carriers(); }
    std::size_t first_cell() const { return first * carriers(); }
    //! Those that are being decoded.
    std::size_t open_cells() const { return cells() - first_cell(); }

    float relative_noise(std::size_t cell) const
    {
        return symbols[cell / carriers()].noise +
               (carrier_noise.empty() ? 0 : carrier_noise[cell % carriers()]);
    }

    //! Whether something louder than the signal, whose channel has unit mean power, has hit a
    //! symbol.
    bool is_drowned(std::size_t symbol) const
    {
        return (symbols[symbol].noise - 1) * noise_variance > tx;
    }

    //! Symbols that follow each other.
    struct run {
        std::size_t first;
        std::size_t count;
    };
    //! The blocks of training among the open symbols.
    scratch<run> training_blocks() const;

    //! Keeps up to `kept` of the last symbols to train on, and adds `count` of unread data.
    void advance(std::size_t kept, std::size_t count);
    //! The same, but leaves what was sent in the new ones undefined.
    void make_room(std::size_t kept, std::size_t count);
    //! Makes the open symbols unread data.
    void forget_open_symbols();
    //! A copy of `count` symbols from `from` on, all of them open.
    grid excerpt(std::size_t from, std::size_t count) const;
    //! Multiplies what a chain received in a symbol.
    void scale(int chain, std::size_t symbol, gr_complex gain);
    //! Makes `value` the certain symbol of an antenna.
    void set_known(int antenna, std::size_t cell, gr_complex value)
    {
        sent.set(antenna, cell, value);
        variances.row(antenna)[cell] = 0;
    }

    int rx = 0;
    int tx = 0;
    span<const int> bins;
    int fft_size = 1;
    int cyclic_prefix = 0;
    std::int64_t start = 0; //!< of the frame
    double noise_variance = 0;
    //! [carrier], padded: what adds to the `noise` of every symbol there. Empty if nothing does.
    scratch<float> carrier_noise;
    scratch<gr_complex> mixing; //!< [rx, antenna], from a frame's reported channel to H

    std::size_t first = 0;   //!< the symbols before this one are only there to train on
    std::size_t skipped = 0; //!< in an excerpt: the open symbols that it leaves out before its own
    scratch<symbol_info> symbols;
    planar received;  //!< complex [rx]
    planar sent;      //!< complex [tx]: the means of x
    planar variances; //!< [tx]
};

} // namespace gr::mimo
