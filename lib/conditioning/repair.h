// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/burst.h"
#include "sync/preamble.h"

//! \file
//! Repairs of the samples of one burst, up to the sample `end`. They are for a frame that has
//! failed, so they cost a good one nothing. Each returns true if it has changed any. The latest
//! samples keep their gain and phase, so that those after them still fit.

namespace gr::mimo::conditioning {

//! Blanks what is far louder than the burst for a short while, and lists that in `found`.
//! `power` gets the mean power per antenna of what it blanked.
bool blank_impulses(sample_buffer& samples, sync::burst& found, std::int64_t end, double& power);

//! Undoes steps of the receive gain, on all antennas or on some.
bool level_gain(sample_buffer& samples,
                const sync::preamble& pattern,
                const sync::burst& found,
                std::int64_t end);

//! A measurement of the carrier offset, relative to that of the burst.
struct carrier_point {
    double time;
    double offset; //!< cycles per sample
    double weight; //!< 1 / its variance, where the noise is as strong as the signal
};

//! What the samples show that repeat, with the sign `sign`, `lag` samples after `first`.
carrier_point measure_carrier(const sample_buffer& samples,
                              const sync::burst& found,
                              std::int64_t first,
                              int count,
                              int lag,
                              float sign = 1);

//! Undoes a carrier that settles exponentially, as an oscillator does that an amplifier has pulled.
//! `points` are from after the preamble.
bool steady_carrier(sample_buffer& samples,
                    const sync::preamble& pattern,
                    sync::burst& found,
                    scratch<carrier_point> points);

} // namespace gr::mimo::conditioning
