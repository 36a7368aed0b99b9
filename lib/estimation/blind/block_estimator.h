// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/layered.h"
#include "detection/planner.h"

#include <limits>

namespace gr::mimo::blind {

//! A guess at y[n] = H diag(exp(j rates (n - middle))) s[n] + noise, for one block.
struct channel_fit {
    small_matrix channel; // [rx, tx]
    double noise = 0;
    std::array<double, max_antennas> rates{}; //!< radians per symbol
    //! Of the data and the marker, just before the last EM step.
    double log_likelihood = -std::numeric_limits<double>::infinity();
};

//! Which parts of a fit EM may change.
struct unknowns {
    bool channel = true;
    bool noise = true;
    double drift = 0; //!< the standard deviation of each rate; zero holds them
};

//! The marker's symbol on a stream: a row of the DFT matrix.
gr_complex marker_symbol(int stream, int time, int tx);

//! EM for the channel and noise of one block, which may open with a marker of tx symbols.
//!
//! It scales the block to a mean power of tx, so that a fit's channel is of order one.
class block_estimator
{
public:
    //! A run of EM that may take more steps than this is a thorough one.
    static constexpr int most_quick_steps = 10;

    block_estimator(const constellation& points, int tx, bool marker);

    void load(span<const gr_complex> received, int rx); // [rx, time]

    bool silent() const { return d_scale == 0; }
    //! Multiplies a fit's channel to give that of the block as it was loaded.
    double scale() const { return d_scale; }
    //! Its inverse, or zero for a silent block.
    double inverse_scale() const { return silent() ? 0 : 1 / d_scale; }
    small_matrix to_own_scale(const small_matrix& channel) const
    {
        return channel * inverse_scale();
    }
    const planar& data() const { return d_data; }
    //! The bits per symbol vector that a perfect code would carry through this much `noise`, with
    //! `loss` times as much needed. It takes no channel estimate, so a wrong one cannot mislead it.
    double capacity(double noise, double loss) const;
    //! The noise that `fit` leaves on the marker, or infinity if there is none.
    double marker_noise(const channel_fit& fit) const;
    //! The least-squares channel from the marker alone.
    small_matrix marker_channel() const;
    //! A fit that starts from `channel`, with the noise inflated to cover its error.
    channel_fit start_from(const small_matrix& channel) const;

    //! One EM step. `priors` are the decoder's LLRs [tx, bit], or null.
    void improve(channel_fit& fit, const unknowns& free, const planar* priors, int width);
    //! Steps without priors until the likelihood settles.
    void converge(channel_fit& fit, const unknowns& free, int most_steps, int width);
    //! The M-step for symbols that are independent given these posterior LLRs [tx, bit].
    void improve_from_bits(channel_fit& fit, const unknowns& free, const planar& posteriors);
    //! The M-step for known `symbols` [tx, time], the marker included. Only if it is `timed` does
    //! it move the rates too.
    void improve_from_symbols(channel_fit& fit,
                              const unknowns& free,
                              span<const gr_complex> symbols,
                              bool timed);
    //! The channel of `fit`, as complex rows [rx, tx] along the data.
    planar along(const channel_fit& fit);
    //! E[s] [tx] of the last step.
    const planar& means() const { return d_means; }

    //! Clears the LLRs of the instants at which all antennas are exactly zero, as drowned ones are.
    void erase(planar& llrs) const;
    void detect(const channel_fit& fit, const planar* priors, int width, planar& llrs);
    void detect_exactly(const channel_fit& fit, const planar* priors, float clip, planar& llrs);

private:
    layered_input input_for(const channel_fit& fit, const planar* priors);
    std::complex<double> turned_marker(const channel_fit& fit, int stream, int time) const;
    double marker_time(int time) const;
    double marker_misfit(const channel_fit& fit) const;
    void sum_moments(const channel_fit& fit, bool timed = false);
    void maximise(channel_fit& fit, const unknowns& free, bool timed);

    constellation d_points;
    int d_tx;
    int d_marker_length;
    int d_rx = 0;
    double d_scale = 0;
    small_matrix d_marker;  // [rx, time]
    small_matrix d_scatter; // sum of y y^H over the data
    planar d_data;
    planar d_turns;
    planar d_means;
    search_plan d_plan;
    layered_moments d_moments{};
};

} // namespace gr::mimo::blind
