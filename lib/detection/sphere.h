// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/layered.h"

namespace gr::mimo {

//! Extrinsic max-log LLRs [tx, bit] by one depth-first search of the first tree of `plan`.
//!
//! They are exact up to a magnitude of `clip`, unless an instant needs more than `most_nodes`
//! nodes. The search then stops with what it has.
void sphere_llrs(
    const search_plan& plan, const layered_input& input, float clip, long most_nodes, planar& llrs);

} // namespace gr::mimo
