// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/profile_learner.h"

namespace gr::mimo::hbkf {

//! Notices a path just outside the taps, which would otherwise pass for noise.
//!
//! It looks at what no taps explain. Noise spreads evenly over that, and a path gathers at its own
//! delay. So it sees nothing unless there are more carriers than taps.
class stray_watch
{
public:
    struct stray {
        int tap;      //!< counted from the first, so negative or past the last
        double power; //!< per carrier and antenna pair, of what no taps could explain
        double noise; //!< likewise, of the rest
    };

    void learn(const dictionary& atoms, const measurement& seen, const projection& reduced);
    //! The strongest, if it stands out of the noise.
    std::optional<stray> found(const dictionary& atoms) const;
    void exchange(class archive& state);

private:
    std::shared_ptr<const subspace> d_space;
    matrix d_filters; //!< [outer tap, carrier] for that space: unit rows that no taps excite

    // Sums over the blocks, the older ones weighted down.
    real_vector d_energies; // [outer tap]
    double d_outside = 0;
    double d_dimensions = 0; //!< that `d_outside` spreads over
    double d_values = 0;
    double d_looks = 0;
};

} // namespace gr::mimo::hbkf
