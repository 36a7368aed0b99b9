// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/burst.h"

#include <algorithm>

namespace gr::mimo::sync {

//! Kalman filter for a quantity that drifts at a nearly steady rate: carrier phase or timing.
//! Time is in samples.
class drift_loop
{
public:
    //! The variance that the value and the rate each gain per sample.
    struct wander {
        double value;
        double rate;
    };

    drift_loop() = default;
    //! Starts from a value of zero at `time`.
    drift_loop(double time, double rate, double rate_variance, wander noise, double variance = 0)
        : d_noise(noise),
          d_time(time),
          d_rate(rate),
          d_variance(variance),
          d_rate_variance(rate_variance)
    {
    }

    double at(double time) const { return d_value + d_rate * (time - d_time); }
    double rate() const { return d_rate; }

    //! Takes in a measurement that lies `error` above at(time). Returns how far at(time) moved.
    double correct(double time, double error, double error_variance)
    {
        predict(time);
        const double total = d_variance + error_variance;
        const double moved = d_variance / total * error;
        d_value += moved;
        d_rate += d_covariance / total * error;
        d_rate_variance -= d_covariance * d_covariance / total;
        d_covariance *= error_variance / total;
        d_variance *= error_variance / total;
        return moved;
    }

    //! Before correct(): allows for a quantity that wanders more than it was said to. An error
    //! beyond four standard deviations is a jump, after which the wander is learned from the
    //! errors.
    void allow_for(double time, double error, double error_variance)
    {
        constexpr double memory = 16; // measurements
        const double step = std::max(time - d_time, 1.0);
        predict(time);
        const double excess = error * error - d_variance - error_variance;
        const bool jumped = error * error > 16 * (d_variance + error_variance);
        if (jumped) {
            d_variance += excess;
            d_rate_variance += excess / std::pow(memory * step, 2);
        }
        if (jumped || is_restless()) {
            d_unrest = std::max(d_unrest + excess / (memory * step), 0.0);
        }
    }
    bool is_restless() const { return d_unrest > 0; }

    //! Takes in a measurement that lies `error` above rate().
    void correct_rate(double time, double error, double error_variance)
    {
        predict(time);
        const double gain = d_rate_variance / (d_rate_variance + error_variance);
        d_rate += gain * error;
        d_rate_variance *= 1 - gain;
    }

    //! From its last measurement on.
    void add_rate(double change) { d_rate += change; }

    //! Makes at(time) equal `value`.
    void pin(double time, double value) { d_value += value - at(time); }

private:
    void predict(double time)
    {
        // A stretch that is measured again lies in the past.
        const double step = std::max(time - d_time, 0.0);
        d_value = at(d_time + step);
        d_time += step;
        d_variance += step * (2 * d_covariance + step * d_rate_variance + d_noise.value + d_unrest);
        d_covariance += step * d_rate_variance;
        d_rate_variance += step * d_noise.rate;
    }

    wander d_noise{};
    double d_unrest = 0; //!< what it has learned to add to the wander of the value
    double d_time = 0;
    double d_value = 0;
    double d_rate = 0;
    double d_variance = 0;
    double d_covariance = 0;
    double d_rate_variance = 0;
};

//! The carrier's phase in cycles, which is zero at `time`, as a preamble has shown it.
inline drift_loop phase_loop(double time, const burst& found, drift_loop::wander noise)
{
    // Doppler moves the carrier by about this much, beyond what the preamble measured.
    constexpr double doppler = 5e-6;
    return {time,
            found.mirrored ? -found.cfo : found.cfo,
            found.cfo_variance + doppler * doppler,
            noise};
}

//! The samples by which the receiver's clock has gained on the transmitter's since `time`.
inline drift_loop timing_loop(double time, drift_loop::wander noise, double variance = 0)
{
    constexpr double clock_offset =
        25e-6; // between two free-running radios, which may be twice that apart
    return {time, 0, clock_offset * clock_offset, noise, variance};
}

} // namespace gr::mimo::sync
