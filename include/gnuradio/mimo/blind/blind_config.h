// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/carrier/carrier_config.h>

#include <string>

namespace gr::mimo::blind {

struct blind_config : carrier::carrier_config {
    std::string constellation = "16qam";
    int block_length = 256; //!< the blocks of a frame come as close to this as fits the payload
    int blocks = 4;         //!< the most in one codeword
    bool marker = true;

    // These concern the receiver alone.
    std::string method = "default";
    double effort = 1;
};

} // namespace gr::mimo::blind
