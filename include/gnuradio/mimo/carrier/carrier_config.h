// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/waveform.h>

namespace gr::mimo::carrier {

struct carrier_config : burst_config {
    carrier_config()
    {
        tx = 4;
        rx = 4;
    }

    int samples_per_symbol = 2;
    double rolloff = 0.25;
};

} // namespace gr::mimo::carrier
