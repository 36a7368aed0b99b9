// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/api.h>

#include <bitset>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::mimo {

//! What a receiver has seen apart from its frames. It tells why none may have been found.
//! Powers are per sample and antenna, and frequencies in cycles per sample.
struct air_survey {
    // Of stretches of 1,024 samples, without DC.
    double quietest = 0;
    double loudest = 0;

    // The interference that is being removed.
    std::vector<double> tones;
    std::optional<std::pair<double, double>> neighbour; //!< from the first upwards, round +-0.5
    bool directional = false;

    //! How often the samples repeated as a preamble does, but did not hold this link's.
    std::int64_t foreign_preambles = 0;
    //! The bursts that it passed over, because it had fallen behind a live stream.
    std::int64_t skipped_bursts = 0;

    double removed = 0;                                 //!< the power of the tones and neighbours
    double floor = 0;                                   //!< the least power that they have left
    std::optional<std::pair<double, double>> strongest; //!< the band of the strongest of them

    // What is being undone on each antenna.
    std::vector<int> lags;                //!< samples by which it is late; empty if none is
    std::bitset<max_antennas> mirrored{}; //!< where some others are not
};

} // namespace gr::mimo
