// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/cell_fit.h"
#include "estimation/hbkf/delay_basis.h"
#include "estimation/hbkf/fading_smoother.h"

#include <optional>

namespace gr::mimo::hbkf {

//! The hierarchical Bayesian tracker on a grid of any streams, trained by the decoder's symbols.
//!
//! Every few symbols give one look at the channel: the present estimate, corrected by what it
//! leaves unexplained. That cancels the other streams softly. The looks are smoothed in time, on
//! the modes of a delay profile. That profile is flat over the prefix until a codeword fails, and
//! is then learned by sparse Bayesian learning, as the Doppler shift and the noise always are.
class grid_tracker : public estimator
{
public:
    grid_tracker(span<const int> bins,
                 int fft_size,
                 int cyclic_prefix,
                 std::optional<double> doppler);

    //! Starts afresh from a grid whose symbols are all open and known. With `preamble` the first is
    //! one, and the others are space-time blocks. It leaves its estimate of them in `state`.
    void train(beliefs& state, bool preamble);

    void estimate(beliefs& state) override;
    void confirm(beliefs& state) override;
    //! Replaces the estimate of symbols that were confirmed with one that has learned from them.
    void review(beliefs& state) { smooth(state); }

private:
    //! Replaces the looks at the open symbols from `first` on. Returns their misfit.
    double observe(const beliefs& state, std::size_t first, bool orthogonal = false);
    //! Returns the misfit of the symbols, relative to the noise. The share `overlap` of its excess
    //! is due to antennas that disturb each other.
    double add_look(const beliefs& state, std::size_t first, std::size_t count, double overlap);
    void learn_doppler();
    void learn_profile();
    //! Fills the channel and the precision. Returns the mean error that it expects of the channel.
    double smooth(beliefs& state);
    //! Makes the present looks part of the past.
    void commit(beliefs& state, double noise);

    delay_basis d_basis;
    double d_lowest_doppler;
    std::optional<double> d_given_doppler;
    double d_doppler = 0;
    double d_level = 1; //!< of the channel's power, relative to the profile's
    double d_error = 0; //!< that the estimate adds to a cell's noise, on average
    scratch<look> d_looks;
    std::size_t d_past = 0; //!< the looks at symbols that are no longer open
    misfit_sums d_sums;
};

} // namespace gr::mimo::hbkf
