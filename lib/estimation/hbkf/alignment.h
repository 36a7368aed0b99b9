// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/profile_learner.h"

namespace gr::mimo::hbkf {

//! What past blocks say about the present taps, apart from the prior: the log-likelihood
//! (2 Re h^H matched - h^H gram h) / noise. The profile can so change without losing them.
struct information {
    matrix gram;    // [tap, tap]
    matrix matched; // [tap, pair]
};

//! How a measurement has jumped against the prediction.
struct jump {
    double delay;
    scratch<complex> gains; // [rx]
};

//! The most likely jump, with a delay near `last_delay`.
jump fit_jump(const dictionary& atoms,
              const profile_learner& model,
              const information& predicted,
              const measurement& seen,
              int rx,
              double last_delay);

//! The delay that puts a first measurement early among the taps, with its sparsest profile.
//! `blank` is a learner that has seen nothing.
double choose_delay(const dictionary& atoms, const profile_learner& blank, const measurement& seen);

} // namespace gr::mimo::hbkf
