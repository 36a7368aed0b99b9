// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
};

} // namespace gr::mimo
