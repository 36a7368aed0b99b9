// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/burst_search.h"

namespace gr::mimo {

//! Finds whether a burst's power falls to the noise all at once, as when its transmitter underruns.
//!
//! It is Page's cumulative sum test of noise alone against the burst's recent power. That power
//! follows fading, and within a fade no pause is sought.
class pause_finder
{
public:
    //! A channel that changes more within the preamble has fades that are as sudden as pauses.
    static constexpr double fastest_change = 0.005;

    pause_finder(const sync::burst_shape& shape, const sync::burst& found);

    //! Goes on from where it was, up to the sample `end`. True once it has found a pause.
    bool read(const sample_buffer& buffer, std::int64_t end);
    //! The next sample that it will read.
    std::int64_t position() const { return d_next; }

private:
    double power(const sample_buffer& buffer, std::int64_t first, int count) const;
    //! Takes the power of the next hop.
    void weigh(double now);

    std::array<gr_complex, max_antennas> d_dc{};
    int d_preamble_length;
    double d_independent; //!< samples, for each one that is received
    double d_noise_share; //!< of the preamble's power
    std::int64_t d_next;
    double d_noise = 0;
    bool d_begun = false;
    double d_recent = 0;
    double d_earlier = 0;
    double d_usual = 0;
    double d_evidence = 0;
};

} // namespace gr::mimo
