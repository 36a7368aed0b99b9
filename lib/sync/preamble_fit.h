// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/burst.h"
#include "sync/preamble.h"

namespace gr::mimo::sync {

//! Refines the carrier offset of `found`, and measures each chain's DC, signal and noise.
//!
//! It fits x[k period + n] = sign[k] exp(j theta k) v[n] + dc by least squares, with v free, on
//! the samples that no echo of the period before reaches. If what that leaves comes from some
//! direction, it whitens the antennas and fits again.
void fit_preamble(const preamble& pattern, const sample_buffer& buffer, burst& found);

//! The same with a complex gain for each antenna and each third of a period. It takes the carrier
//! offset from the last two periods that agree, and gives the others their gain in `samples`.
void steady_preamble(const preamble& pattern, sample_buffer& samples, burst& found);

} // namespace gr::mimo::sync
