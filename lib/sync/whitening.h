// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "support/small_matrix.h"

//! \file
//! Interference that comes from some direction, and the mix of antennas that makes it white.

namespace gr::mimo::sync {

//! Sums of x x^H over `signals` [antenna, time].
small_matrix scatter_of(span<const gr_complex> signals, int antennas);

//! By what factor the other antennas can lower the power of one, at best. It is near one for
//! independent noise of any levels, and otherwise about the interference over the noise.
double directionality(const small_matrix& covariance);

//! T with T covariance T^H = I, as [chain, antenna]. A dead antenna passes as it is.
scratch<gr_complex> whitening_for(const small_matrix& covariance);

//! Fills `mixed` with one chain of the whitened samples from `first` on.
void whiten(span<const gr_complex> whitening,
            const sample_buffer& buffer,
            std::size_t chain,
            std::int64_t first,
            span<gr_complex> mixed);

//! Appends all chains to `whitened`, up to the sample `end`.
void append_whitened(span<const gr_complex> whitening,
                     const sample_buffer& buffer,
                     std::int64_t end,
                     sample_buffer& whitened);

} // namespace gr::mimo::sync
