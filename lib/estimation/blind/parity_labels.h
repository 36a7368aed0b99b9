// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/blind/channel_search.h"
#include "estimation/blind/codeword.h"

namespace gr::mimo::blind {

//! Each block's stream order and quarter turns, from the code alone.
//!
//! `llrs` are each block's [column, bit], in any order and turn. Each stream keeps a belief about
//! which column and turn it is, and scores them by the soft parity checks that it takes part in,
//! given the others' beliefs. The checks that lie within one stream start this off.
//!
//! A `decoder` adds, for up to 4 streams, a search of every labelling of each block. It decides
//! among those with the best parity scores.
scratch<labelling> label_by_parity(const codeword_map& map,
                                   int tx,
                                   const scratch<planar>& llrs,
                                   bcjr_decoder* decoder);

} // namespace gr::mimo::blind
