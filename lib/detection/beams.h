// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"
#include "support/small_matrix.h"

namespace gr::mimo {

//! For each of a band's `channels` [rx, tx], the beams [tx, stream] of unit power that reach the
//! receiver best. A direction that a channel does not have gets no beam.
//!
//! Singular vectors would jump in phase and order from carrier to carrier, and no receiver could
//! smooth the channel that they make. So let U hold the strongest receive directions of the whole
//! band, and A = U^H H. The beams are the polar factor A^H (A A^H)^(-1/2), which is smooth.
scratch<small_matrix> find_beams(span<const small_matrix> channels, int streams);

//! The power that arrives through all of those `beams`, summed over the band.
double beam_power(span<const small_matrix> channels, span<const small_matrix> beams);

} // namespace gr::mimo
