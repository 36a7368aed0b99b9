// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/drift_loop.h"

#include <gnuradio/mimo/api.h>

#include <array>

namespace gr::mimo::conditioning {

//! Follows steady tones and subtracts them, which costs the signal far less than a notch would.
class tone_canceller
{
public:
    //! It learns from so many samples at a time.
    static constexpr int block = 256;
    static constexpr std::size_t most_tones = 8;

    struct tone {
        sync::drift_loop phase; //!< in cycles
        std::array<gr_complex, max_antennas> amplitudes;
        double variance; //!< of each amplitude
    };

    const scratch<tone>& tones() const { return d_tones; }

    //! Fits a tone near `frequency` to the `count` samples from `first`, which are a whole number
    //! of blocks. If it is steady and not DC, it is subtracted from them and followed from then on.
    //! A `strong` one may waver, as it does when it beats with another.
    bool
    acquire(sample_buffer& buffer, std::int64_t first, int count, double frequency, bool strong);
    void subtract(sample_buffer& buffer, std::int64_t first, std::int64_t count);
    //! Learns from what is left in the block from `first`, and drops the tones that have gone.
    void update(const sample_buffer& buffer, std::int64_t first);

private:
    scratch<tone> d_tones;
    double d_raw_energy = 0; //!< of the present block, before the subtraction
};

} // namespace gr::mimo::conditioning
