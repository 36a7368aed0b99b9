// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/api.h>

#include <string>
#include <vector>

namespace gr::mimo {

//! The instruction sets for which the vector kernels were built and which this processor has.
//! The best comes first, and is used by default. On x86 the last is portable C++.
MIMO_API std::vector<std::string> vector_targets();

//! Makes all vector kernels use one of vector_targets(). Call it while none of them is running.
MIMO_API void use_vector_target(const std::string& name);

} // namespace gr::mimo
