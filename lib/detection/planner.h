// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/search_plan.h"
#include "support/small_matrix.h"

#include <gnuradio/mimo/coding/constellation.h>

namespace gr::mimo {

//! A channel [rx, tx] with white noise, as the linear MMSE estimator sees it.
struct linear_model {
    linear_model(const small_matrix& channel, double noise_variance);

    double noise;       //!< as given, but no further below the signal than floats can follow
    small_matrix error; //!< P = (I + H^H H / noise)^-1
    small_matrix filter;
};

//! Fills `plan`, with `trees` trees that each start from another stream.
void plan_search(const linear_model& model,
                 const constellation& points,
                 int trees,
                 int width,
                 search_plan& plan);
//! Fills `plan` with one tree that always takes the strongest stream next.
void plan_depth_first(const linear_model& model, const constellation& points, search_plan& plan);

} // namespace gr::mimo
