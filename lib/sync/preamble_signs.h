// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/burst.h"
#include "sync/preamble.h"

namespace gr::mimo::sync {

//! What a preamble shows of why its frame may fail. Each is a power relative to the signal's, and
//! is zero unless it stands out of the noise.
struct preamble_signs {
    //! Of the paths outside the link's delay spread, up to two periods late and one early.
    double stray_echoes = 0;
    //! Of the channel's change from one period to the next.
    double change = 0;
};

//! Sample n of a period holds the period before it through each path that is more than n samples
//! late. The periods' signs tell that part from the period's own, from a steady change and from
//! noise. Distortion and the number of transmit antennas make no difference to this.
preamble_signs read_signs(const preamble& pattern, const sample_buffer& buffer, const burst& found);

} // namespace gr::mimo::sync
