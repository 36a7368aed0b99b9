// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/loop.h"

//! \file
//! A grid in the form that users are given.

namespace gr::mimo {

estimator_input input_from(const grid& values, int iteration);

//! Starts `kept` anew, with a grid that is all training.
void keep_training(const grid& values, std::optional<decoded_grid>& kept);
//! No more is added to it, which bounds its memory.
bool is_full(const std::optional<decoded_grid>& kept);
//! Adds the open symbols of a grid, as they were `unread` and as they are `decoded`. If nothing has
//! been kept yet, it takes those before them too.
void keep_symbols(const grid& unread, const grid& decoded, std::optional<decoded_grid>& kept);
//! The same for a `state` whose LLRs are certain.
void keep_decoded(const beliefs& state,
                  symbol_detector& detector,
                  std::optional<decoded_grid>& kept);

} // namespace gr::mimo
