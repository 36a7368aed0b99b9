// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/loop.h"
#include "sync/whitening.h"

namespace gr::mimo {

//! The covariance of the noise over the antennas in each cell, R[t, k] = A[t] + B[k].
//!
//! A is learned along frequency, from the errors of one block: a collision, or a step of the gain
//! within it. B is learned along time, from those of one carrier: a narrow interferer, what its
//! excision leaves, or an antenna that distorts. A term counts only where it stands out beyond
//! chance, so white noise costs nothing. B lasts into the next symbols.
class noise_model
{
public:
    void clear(grid& values);
    //! Forgets A, since the grid has moved on.
    void move_on() { d_blocks.clear(); }
    bool is_white() const { return d_blocks.empty() && d_carriers.empty(); }

    //! Learns from the `errors` of all open symbols, as compare_symbol() gives them, and tells the
    //! grid what each cell's noise is. A block has so many `slots`. Errors of the power `least` are
    //! usual, even if most are smaller.
    void learn(grid& values, const planar& errors, std::size_t slots, float least);
    //! Runs the detector on antennas that are mixed so that the noise is white.
    void detect(beliefs& state, symbol_detector& detector);

private:
    struct term {
        term(std::size_t where, const small_matrix& noise)
            : place(where),
              covariance(noise),
              whitening(sync::whitening_for(noise))
        {
        }

        std::size_t place; //!< the first open symbol of a block, or a carrier
        small_matrix covariance;
        scratch<gr_complex> whitening;
    };

    void find_blocks(const grid& values, const planar& errors, float least);
    void find_carriers(const grid& values, const planar& errors, float least);
    void whiten(span<const gr_complex> whitening, std::size_t cell, const grid& values);

    std::size_t d_slots = 1;
    std::vector<term> d_blocks;
    std::vector<term> d_carriers;
    planar d_received;
    planar d_channel;
};

} // namespace gr::mimo
