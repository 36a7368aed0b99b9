// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "support/small_matrix.h"
#include "sync/burst.h"

#include <functional>

namespace gr::mimo::sync {

//! Measures a burst whose preamble has this `length`, and whitens any interference from one
//! direction. `fit_chains` fills in the chains and the carrier offset of `found`, from the samples
//! that it is given. `disturbance` is the covariance over the antennas of what does not repeat.
void fit_burst(const sample_buffer& buffer,
               int length,
               burst& found,
               const std::function<void(const sample_buffer&)>& fit_chains,
               const std::function<small_matrix()>& disturbance);

} // namespace gr::mimo::sync
