// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
    //! Starts from a value of exactly zero at `time`.
    drift_loop(double time, double rate, double rate_variance, wander noise)
        : d_noise(noise),
          d_time(time),
          d_rate(rate),
          d_rate_variance(rate_variance)
    {
    }

    double at(double time) const { return d_value + d_rate * (time - d_time); }
    double rate() const { return d_rate; }

    //! Takes in a measurement that lies `error` above at(time). Returns how far at(time) moved.
    double correct(double time, double error, double error_variance)
    {
        const double step = time - d_time;
        d_value = at(time);
        d_time = time;
        d_variance += step * (2 * d_covariance + step * d_rate_variance + d_noise.value);
        d_covariance += step * d_rate_variance;
        d_rate_variance += step * d_noise.rate;

        const double total = d_variance + error_variance;
        const double moved = d_variance / total * error;
        d_value += moved;
        d_rate += d_covariance / total * error;
        d_rate_variance -= d_covariance * d_covariance / total;
        d_covariance *= error_variance / total;
        d_variance *= error_variance / total;
        return moved;
    }

private:
    wander d_noise{};
    double d_time = 0;
    double d_value = 0;
    double d_rate = 0;
    double d_variance = 0;
    double d_covariance = 0;
    double d_rate_variance = 0;
};

} // namespace gr::mimo::sync
