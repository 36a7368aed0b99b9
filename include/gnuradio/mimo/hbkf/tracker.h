// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::mimo::hbkf {

struct tracker_config {
    int fft_size = 64;
    int taps = 32;
    int first_tap = 0;         //!< delay of the first tap, in samples; may be negative
    std::vector<int> carriers; //!< the FFT bins that are observed, signed or not
    std::optional<double> rho; //!< a tap's correlation from block to block; learned if unset
    std::optional<double> noise_variance; //!< of an observed value of weight 1; learned if unset
    bool align = false;                   //!< absorb jumps of timing, phase and gain
    std::string method = "default";       //!< or "published"

    // These serve the published method alone.
    std::string initialisation = "paper"; //!< or "conventional"
    double tolerance = 1e-5;              //!< EM stops when the profile moves by less
    int max_iterations = 50;

    bool watch_strays = true; //!< the default method looks out for a path outside the taps
};

//! One noisy look at the channel.
struct observation {
    int rx = 1;
    int tx = 1;
    std::vector<gr_complex> values; //!< [carrier, rx, tx]
    //! [carrier], or empty for all ones. A carrier's noise variance is divided by its weight, so
    //! zero means that it was not observed. The default method also takes [carrier, tx].
    std::vector<float> weights;
    double elapsed = 1; //!< blocks since the last observation
};

struct estimate {
    std::vector<gr_complex> taps;     //!< [tap, rx, tx]
    std::vector<gr_complex> response; //!< [FFT bin, rx, tx]
    std::vector<float> variance;      //!< [FFT bin], of the error in one entry of `response`
    std::vector<float> profile;       //!< [tap], the mean power of each tap
    double delay = 0;                 //!< tap l lies at first_tap + l + delay samples
    double rho = 0;
    double noise_variance = 0;
    //! The rough delay of a path outside the taps, if it is a main cause of the error.
    std::optional<double> stray_delay;
};

//! Rewrites the values and weights of an observation, given a provisional estimate.
using redetection = std::function<void(const estimate&, observation&)>;

class filter;

//! Hierarchical Bayesian Kalman filter for a sparse channel that changes from block to block.
//!
//! The taps of each antenna pair follow h[n] = rho h[n-1] + sqrt(1 - rho^2) u[n], where all pairs
//! share one unknown, sparse delay profile. Carrier k sees sum_l h_l exp(-j 2 pi k d_l / fft_size).
//! A carrier that holds NaN or infinity counts as not observed, and so does a block of zeros.
class MIMO_API tracker
{
public:
    explicit tracker(const tracker_config& config);
    tracker(const tracker& other);
    tracker& operator=(const tracker&) = delete;
    ~tracker();

    const tracker_config& config() const { return d_config; }

    //! Takes in one block. The antenna counts must stay the same until reset().
    //! `redetect` lets data decisions take part in the iterations.
    const estimate& update(const observation& seen, const redetection& redetect = {});
    //! What update() would return. It changes nothing.
    void preview(const observation& seen, estimate& result) const;

    //! The result of the last update. It is empty before the first.
    const estimate& current() const { return d_estimate; }

    //! Forgets the channel and all that was learned.
    void reset();
    //! The same, for a channel with another noise variance.
    void reset(double noise_variance);

    //! All that it has learned, for restore() on a tracker of the same configuration.
    std::vector<double> save() const;
    void restore(span<const double> saved);

private:
    void exchange(class archive& state);
    void check(const observation& seen) const;
    std::unique_ptr<filter> make_filter(const observation& seen) const;

    tracker_config d_config;
    std::shared_ptr<const class dictionary> d_dictionary;
    std::unique_ptr<filter> d_filter;
    int d_rx = 0;
    int d_tx = 0;
    estimate d_estimate;
    observation d_revised; //!< by a redetection
};

} // namespace gr::mimo::hbkf
