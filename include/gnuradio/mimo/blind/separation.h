// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

#include <string>
#include <vector>

namespace gr::mimo::blind {

struct separation_config {
    int tx = 2;
    std::string constellation = "qpsk";
    //! "default", "published" (ICA, then EM on the sphere decoder's bits) or "ica".
    std::string method = "default";
    double effort = 1;  //!< scales the default method's search for a better fit
    bool drift = true;  //!< the default method also fits a carrier offset for each stream
    int iterations = 5; //!< of the published EM
};

//! The streams come in no particular order, each within a quarter turn.
struct separation {
    std::vector<gr_complex> channel; //!< [rx, tx], in the middle of the block
    std::vector<gr_complex> symbols; //!< [tx, time]: posterior means, or ICA's linear outputs
    std::vector<float> drift;        //!< [tx], in cycles per symbol
    double noise_variance = 0;
};

//! Separates streams whose code is unknown, from `received` [rx, time]. Silence gives zeros.
//! `start` [rx, tx], if given, takes the place of ICA.
MIMO_API separation separate(span<const gr_complex> received,
                             int rx,
                             const separation_config& config,
                             span<const gr_complex> start = {});

} // namespace gr::mimo::blind
