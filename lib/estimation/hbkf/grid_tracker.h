// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/cell_fit.h"
#include "estimation/hbkf/delay_basis.h"
#include "estimation/hbkf/fading_smoother.h"

#include <optional>

namespace gr::mimo::hbkf {

//! What a tracker starts from.
enum class training : std::uint8_t {
    blocks,   //!< of a space-time code
    preamble, //!< one symbol of a preamble, and then such blocks
    decoded,  //!< any symbols, with the channel that they were decoded through
};

//! The hierarchical Bayesian tracker on a grid of any streams, trained by the decoder's symbols.
//!
//! Every few symbols give one look at the channel: the present estimate, corrected by what it
//! leaves unexplained. That cancels the other streams softly. The looks are smoothed in time, on
//! the modes of a delay profile. That profile is flat over the prefix until a codeword fails, and
//! is then learned by sparse Bayesian learning, as the Doppler shift and the noise always are.
//!
//! At first the channel of open symbols is a prediction, or an interpolation if training lies among
//! them.
class grid_tracker : public estimator
{
public:
    grid_tracker(span<const int> bins,
                 int fft_size,
                 int cyclic_prefix,
                 std::optional<double> doppler);
    //! It learns Doppler shifts from `lowest_doppler` cycles per sample to 128 times that, or to
    //! 512 times where it interpolates between training.
    grid_tracker(delay_basis basis,
                 double lowest_doppler,
                 std::optional<double> doppler = std::nullopt)
        : d_basis(std::move(basis)),
          d_lowest_doppler(lowest_doppler),
          d_given_doppler(doppler)
    {
    }
    //! The same tracker on another basis.
    grid_tracker with(delay_basis basis) const
    {
        return {std::move(basis), d_lowest_doppler, d_given_doppler};
    }

    //! On these carriers all antennas send the same, so only the sum of their channels shows.
    void set_shared_carriers(span<const std::size_t> carriers) { d_shared = carriers; }

    //! Starts afresh from a grid whose symbols are all open and known, and leaves its estimate
    //! there. It improves on the channel that `state` has for all of them, if it has one.
    void train(beliefs& state, training kind);

    //! Starts afresh from a `response` [rx, tx] along the carriers, which held at `time` with this
    //! variance of its `error`, and from a guess of the `doppler` shift.
    void assume(const planar& response, double time, double error, double doppler);

    void estimate(beliefs& state) override;
    void revise(beliefs& state) override;
    void confirm(beliefs& state) override;
    //! Improves the estimate from the open symbols, and keeps the profile and the Doppler shift.
    void refit(beliefs& state)
    {
        observe(state, state.values.first, true);
        smooth(state);
    }
    //! Replaces the estimate of symbols that were confirmed with one that has learned from them.
    void review(beliefs& state) { smooth(state); }
    //! The same for only these `symbols`, which rise.
    void review(beliefs& state, span<const std::size_t> symbols);
    //! What the latest symbols show of the Doppler spread, if they are enough.
    std::optional<double> measured_doppler() const
    {
        return measure_doppler(d_looks, d_basis.powers());
    }

private:
    //! Solves for the channel at rising times, each in the window of looks that lies round it.
    class window_walk;

    //! Makes the looks at open symbols those at their `blocks` of training, and learns the Doppler
    //! shift and the noise from them.
    void observe_training(beliefs& state, span<const grid::run> blocks);
    //! Replaces the looks at the open symbols from `first` on. Returns their misfit.
    double observe(const beliefs& state, std::size_t first, bool orthogonal = false);
    //! Returns the misfit of the symbols, relative to the noise. The share `overlap` of its excess
    //! is due to antennas that disturb each other.
    double add_look(const beliefs& state, std::size_t first, std::size_t count, double overlap);
    //! Appends a look at a `response` [rx, tx] along the carriers.
    void keep_look(const planar& response, double time, double weight);
    //! Observes the open symbols, and learns the Doppler shift. Returns the variance that the
    //! estimate leaves in a cell.
    double measure(const beliefs& state);
    //! The looks that are smoothed together for the time of look `index`.
    span<const look> window(std::size_t index) const;
    //! The middles of a few windows that stand for all.
    scratch<std::size_t> sampled_windows() const;
    void learn_doppler();
    void learn_profile();
    //! Gives the looks the modes of a new profile.
    void analyse_looks();
    //! Fills the channel and the precision. Returns the mean error that it expects of the channel.
    double smooth(beliefs& state);
    //! Makes the present looks part of the past.
    void commit(beliefs& state, double noise);
    void forget_old_looks();

    delay_basis d_basis;
    double d_lowest_doppler;
    std::optional<double> d_given_doppler;
    span<const std::size_t> d_shared;
    double d_doppler = 0;
    int d_octaves = 0;        //!< of the Doppler shifts that it tries
    double d_level = 1;       //!< of the channel's power, relative to the profile's
    double d_error = 0;       //!< that the estimate adds to a cell's noise, on average
    bool d_predicted = false; //!< the estimate has not seen the open symbols
    scratch<look> d_looks;
    std::size_t d_past = 0; //!< the looks at symbols that are no longer open
    misfit_sums d_sums;
};

} // namespace gr::mimo::hbkf
