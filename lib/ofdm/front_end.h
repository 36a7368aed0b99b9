// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/carrier_rows.h"
#include "ofdm/layout.h"
#include "support/fft.h"
#include "support/sample_buffer.h"
#include "sync/burst.h"
#include "sync/drift_loop.h"

namespace gr::mimo::ofdm {

//! Takes the samples of a frame to carriers, without DC, carrier offset or clock drift.
//!
//! Dead antennas are left out. The others are scaled to equal noise and to a channel of unit mean
//! power. A codeword comes out as [slot, live antenna] along the carriers.
class front_end
{
public:
    explicit front_end(const layout& frame_layout);

    void begin(const sync::burst& found);

    const carrier_rows& carriers() const { return d_carriers; }
    int antennas() const { return static_cast<int>(d_chains.size()); }
    //! Per output value, as the preamble showed it.
    double noise_variance() const { return d_noise; }

    //! The middle of a codeword, in received samples.
    double time(int codeword) const;
    //! The first sample that a codeword's first FFT reads, and the one after its last FFT's last.
    std::int64_t first_sample(int codeword) const;
    std::int64_t end_sample(int codeword) const;

    void demodulate(const sample_buffer& buffer, int codeword, planar& values);

    //! Measures and removes what phase and timing error a codeword has left. `agreement` holds the
    //! moments of the received values' inner product with what was expected, over the noise.
    void follow(int codeword, const bin_moments& agreement, planar& values);

    //! Moves the FFT window, so that every path appears `samples` earlier. `values` follow.
    void move_window(int samples, planar& values);

    //! Turns a `response` [FFT bin, live antenna, tx] at `time` into the channel of the radio.
    channel_report report(span<const gr_complex> response, double time) const;
    //! The SNR per received sample so far. `tracked_noise` is the tracker's noise_variance().
    double snr_db(double tracked_noise) const;
    //! Mean drifts from the start of the frame to `time`.
    double cfo(double time) const;
    double sro_ppm() const { return 1e6 * d_timing.rate(); }

private:
    struct chain {
        int antenna;
        gr_complex dc;
        double noise;      //!< per carrier, before the gain
        double energy = 0; //!< of all carriers so far, likewise
        float gain = 0;
    };

    //! Where the FFT of a symbol should begin, in fractional samples.
    double window(int codeword, int slot) const;
    void rotate(planar& values, double cycles, double delay);

    const layout& d_layout;
    std::vector<chain> d_chains;
    std::int64_t d_start = 0;
    int d_backoff = 0; //!< samples by which the window precedes the end of the prefix
    double d_noise = 1;
    double d_values_seen = 0;
    sync::drift_loop d_phase;  // cycles
    sync::drift_loop d_timing; // samples
    scratch<gr_complex> d_phasors;
    carrier_rows d_carriers;
    forward_fft d_forward;
};

} // namespace gr::mimo::ofdm
