// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/burst.h"
#include "sync/preamble.h"

#include <gnuradio/mimo/api.h>

#include <optional>

namespace gr::mimo {

//! Finds whether a burst's power falls to the noise all at once, as when its transmitter underruns.
//!
//! It is Page's cumulative sum test of noise alone against the burst's recent power. That power
//! follows fading. A pause shows from about 24 samples on at a high SNR, and 100 at 5 dB.
class pause_finder
{
public:
    pause_finder(const sync::preamble& pattern, const sync::burst& found);

    //! Goes on from where it was, up to the sample `end`. True once it has found a pause.
    bool read(const sample_buffer& buffer, std::int64_t end);
    //! The next sample that it will read.
    std::int64_t position() const { return d_next; }

private:
    double power(const sample_buffer& buffer, std::int64_t first, int count) const;

    std::array<gr_complex, max_antennas> d_dc{};
    int d_preamble_length;
    double d_independent; //!< samples, for each one that is received
    double d_noise_share; //!< of the preamble's power
    std::int64_t d_next;
    double d_noise = 0;
    std::optional<double> d_level;
    double d_evidence = 0;
};

} // namespace gr::mimo
