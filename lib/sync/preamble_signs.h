// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/burst_search.h"
#include "sync/preamble.h"

namespace gr::mimo::sync {

//! Sample n of a period holds the period before it through each path that is more than n samples
//! late. The periods' signs tell that part from the period's own, from a steady change and from
//! noise. Distortion and the number of transmit antennas make no difference to this. It sees
//! echoes up to two periods late and one early.
preamble_signs read_signs(const preamble& pattern, const sample_buffer& buffer, const burst& found);

} // namespace gr::mimo::sync
