// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/look_algebra.h"

#include <optional>

namespace gr::mimo::hbkf {

//! A noisy look at the channel: its modes, plus noise of variance 1 / `weight`.
struct look {
    double time;
    double weight;
    planar bands; //!< as delay_basis has them
    planar modes; //!< likewise
};

//! The posterior of independent modes that all fade alike, given some looks at them.
//!
//! It is the Kalman smoother of those looks, in batch form. A first-order recursion takes fading
//! for a random walk, and so cannot predict. Here the correlation over a lag of t samples is
//! exp(-(pi doppler t)^2), which is as smooth as Jakes fading and has the same RMS Doppler shift.
class fading_smoother
{
public:
    //! `powers` are the modes' prior variances.
    fading_smoother(span<const look> looks, const real_vector& powers, double doppler);

    //! The mean of the modes at any time. `variance` gets the sum of the modes' variances.
    planar at(double time, double& variance) const;

    //! The looks as independent components, from the strongest down: the modes times `gain`, plus
    //! noise of unit variance. Returns the share that each look has in component `index`.
    span<const double> component(int index) const { return {d_shares.real(index), d_times.size()}; }
    const real_vector& gains() const { return d_gains; }

private:
    double d_power; //!< of all modes
    double d_doppler;
    scratch<double> d_times;
    real_vector d_gains;          //!< squared
    matrix d_shares;              //!< [look, component]
    scratch<planar> d_components; //!< each after its Wiener filter
    scratch<double> d_explained;  //!< the variance that each of those takes away
};

//! The Doppler shift that the looks suggest, among `lowest` and its doubles: so many `octaves`.
double
estimate_doppler(span<const look> looks, const real_vector& powers, double lowest, int octaves);

//! The Doppler spread about the mean shift, from how the looks' correlation falls with their lag.
//! Unlike that estimate, it has no margin and needs no figure of the noise. Unset for under three
//! looks.
std::optional<double> measure_doppler(span<const look> looks, const real_vector& powers);

} // namespace gr::mimo::hbkf
