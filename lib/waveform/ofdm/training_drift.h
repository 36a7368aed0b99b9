// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/demodulator.h"

namespace gr::mimo::ofdm {

//! Learns what is left of the carrier's and the clock's offsets, from one block of training to the
//! next.
//!
//! A channel that is interpolated between those blocks would take both for fading. The
//! demodulator's loops, which compare each symbol with that channel, would then never see them.
class training_drift
{
public:
    //! Corrects the rates of the `source`, and makes the grid's open symbols follow.
    void remove(demodulator& source, grid& values);

private:
    //! The variances that are left, in cycles and in samples per sample. They start from a preamble
    //! at 0 dB, and from two free-running radios.
    double d_phase_doubt = 1e-4 * 1e-4;
    double d_timing_doubt = 40e-6 * 40e-6;
};

} // namespace gr::mimo::ofdm
