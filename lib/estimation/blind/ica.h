// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"
#include "support/small_matrix.h"

#include <gnuradio/mimo/random.h>

namespace gr::mimo::blind {

//! Independent component analysis for square QAM and BPSK.
//!
//! PCA keeps the `tx` strongest directions and whitens them. Fixed-point iterations then find the
//! rotation that minimises E[I^4 + Q^4]. That score, the cube of I and of Q, also turns each
//! constellation upright. Stream order and quarter turns stay unknown.
class ica
{
public:
    //! `received` is [rx]. With `real`, the symbols have no Q.
    ica(const planar& received, int tx, bool real);

    //! The channel [rx, tx], from the principal directions or from a random rotation of them.
    small_matrix estimate(splitmix64* random = nullptr) const;

private:
    bool d_real;
    Eigen::MatrixXcf d_white;  // [stream, time]
    Eigen::MatrixXcf d_colour; // [rx, stream]
};

} // namespace gr::mimo::blind
