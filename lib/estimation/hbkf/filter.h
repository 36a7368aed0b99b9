// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/dictionary.h"

#include <functional>
#include <memory>

namespace gr::mimo::hbkf {

//! The error that a fitted jump leaves, relative to the channel's power. On an FFT bin it is
//! `gain + slope (bin - middle)^2`.
struct jump_variance {
    double gain = 0;
    double slope = 0;
    double middle = 0;
};

//! All antenna pairs see the same dictionary and profile, so they share one error covariance.
struct posterior {
    matrix taps;       // [tap, pair]
    matrix covariance; // [tap, tap]
    real_vector profile;
    double delay = 0;
    double rho = 0;
    double noise_variance = 0;

    //! What the covariance leaves out: the error of the last jump, and a path outside the taps.
    jump_variance jump_error{};
    double stray_power = 0;
    int stray_tap = 0;
};

//! A better measurement of the same block, given a provisional posterior.
using remeasurement = std::function<measurement(const posterior&)>;

//! The recursion behind a tracker.
class filter
{
public:
    // A link starts a new filter in every frame.
    static void* operator new(std::size_t bytes) { return take_block(bytes); }
    static void operator delete(void* block, std::size_t bytes) { give_block(block, bytes); }

    virtual ~filter() = default;
    virtual std::unique_ptr<filter> clone() const = 0;
    //! `remeasure` may be empty.
    virtual posterior update(measurement seen, const remeasurement& remeasure) = 0;
    virtual void exchange(class archive& state) = 0;
};

} // namespace gr::mimo::hbkf
