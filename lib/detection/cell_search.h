// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

#include <gnuradio/mimo/coding/constellation.h>

//! \file
//! Soft detection of y = H s + n where each vector has a channel of its own. A cell is one such
//! vector, and cells run along the vector lanes.

namespace gr::mimo {

struct cell_input {
    int rx;
    int streams;
    std::size_t count;
    planar_view received;           //!< complex [rx]
    planar_view channel;            //!< complex [rx, stream]
    const float* precision;         //!< 1 / noise variance, or zero for a cell that is lost
    const planar* priors = nullptr; //!< LLRs [stream, bit], finite
};

//! Each stream after a linear filter, MMSE or else zero forcing, as demap_rows() takes it.
void match_cells(const cell_input& input, bool mmse, planar& matched, planar& gains);

//! Extrinsic LLRs [stream, bit] from that filter.
void filter_cells(const cell_input& input, const constellation& points, bool mmse, planar& llrs);

//! Extrinsic max-log LLRs [stream, bit], by the search of layered.h at a width of one.
//! They are exact for up to 2 streams.
void search_cells(const cell_input& input, const constellation& points, planar& llrs);

} // namespace gr::mimo
