// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/burst.h"
#include "sync/preamble.h"

namespace gr::mimo::sync {

//! The power of the paths that lie outside the link's delay spread, relative to the signal's. It is
//! zero unless they stand out of the noise. It sees paths up to two periods late and one early.
//!
//! Sample n of a period holds the period before it through each path that is more than n samples
//! late. The periods' signs tell that part from the period's own, and from noise. Distortion and
//! the number of transmit antennas make no difference to this.
double stray_echoes(const preamble& pattern, const sample_buffer& buffer, const burst& found);

} // namespace gr::mimo::sync
