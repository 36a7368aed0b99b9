// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/gray_code.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>

#include <array>

namespace gr::mimo {

//! Of a symbol's levels on I and Q, from the lowest.
using ranks_of = std::array<int, 2>;

//! One order in which to decide the streams.
//!
//! With x the linear MMSE estimate and P its error covariance,
//! |y - H s|^2 / noise = (s - x)^H P^-1 (s - x) - |s|^2 + a term in y alone. The factors
//! P = L D L^H split that into one square per stream, given those before it. This holds for
//! a singular channel too. Symbols are in units of the distance between levels.
struct search_tree {
    std::array<int, max_antennas> order;
    std::array<float, max_antennas> weights; //!< 1 / D
    std::array<float, max_antennas> gains;   //!< undo the MMSE bias before slicing
    //! L[later][earlier], by position in the order.
    std::array<std::array<gr_complex, max_antennas>, max_antennas> feedback;
};

//! All that the detectors need to know of a channel.
struct search_plan {
    int tx = 0;
    int rx = 0;
    int axes = 2;
    int levels = 2;
    float step_energy = 0; //!< the squared distance between levels
    int width = 1;         //!< levels per axis that the second stream of a tree tries
    std::array<std::array<gr_complex, max_antennas>, max_antennas> filter; //!< x = filter y
    //! The first starts from the weakest stream.
    std::array<search_tree, max_antennas> trees;
};

} // namespace gr::mimo
