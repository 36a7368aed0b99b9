// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/waveform.h>

namespace gr::mimo::ofdm {

//! What the parts that serve every OFDM waveform must know of it.
struct numerology {
    burst_config burst;
    int fft_size;
    int cyclic_prefix;
    std::vector<int> bins; //!< of the carriers: signed, and rising

    int carriers() const { return static_cast<int>(bins.size()); }
};

} // namespace gr::mimo::ofdm
