// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/filter.h"
#include "estimation/hbkf/profile_learner.h"

#include <array>

namespace gr::mimo::hbkf {

//! What past blocks say about the present taps, apart from the prior: the log-likelihood
//! (2 Re h^H matched - h^H gram h) / noise. The profile can so change without losing them.
struct information {
    matrix gram;    // [tap, tap]
    matrix matched; // [tap, pair]
};

//! How a measurement has jumped against the prediction.
struct jump {
    double delay = 0;
    scratch<complex> gains; // [rx]
    jump_variance error;
};

//! Fits jumps, and learns which kinds the stream makes. Fitting one that did not happen would turn
//! noise into error.
class jump_fitter
{
public:
    //! The most likely jump from `last_delay`. The spans hold the same parts of the antenna pairs.
    jump fit(const dictionary& atoms,
             const profile_learner& model,
             span<const information> predicted,
             span<const measurement> seen,
             int rx,
             double last_delay);
    void exchange(class archive& state);

private:
    enum kind : std::uint8_t { none, of_phase, of_fine_timing, of_timing, kinds };

    //! Takes the log-likelihood of each kind, and returns the most probable.
    kind choose(std::array<double, kinds> scores);

    std::array<double, kinds> d_counts{1, 0.2, 0.1, 0.1};
};

//! The delay that puts a first measurement early among the taps, with its sparsest profile. It is
//! zero if the measurement is too weak to tell. `blank` is a learner that has seen nothing.
double choose_delay(const dictionary& atoms, const profile_learner& blank, const measurement& seen);

//! The taps that an aligned tracker leaves before the first path.
inline int leading_taps(const dictionary& atoms)
{
    return std::min(4, atoms.taps() / 6);
}

} // namespace gr::mimo::hbkf
