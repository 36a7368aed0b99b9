// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/coding/framing.h>

#include <map>
#include <optional>
#include <string>

namespace gr::mimo {

//! The gain from transmitted to received samples, as a receiver estimated it.
struct channel_report {
    std::int64_t sample = 0; //!< when it holds
    std::vector<int> shape;  //!< ends in [rx, tx]
    std::vector<gr_complex> values;
};

//! A frame that a receiver detected, whether or not it decoded.
struct frame {
    frame_status status = frame_status::bad_header;
    std::vector<std::uint8_t> payload; //!< trustworthy only if the status is ok
    std::optional<int> sequence;       //!< set if the header held
    std::int64_t start = 0;            //!< first sample of the preamble
    double snr_db = 0;
    double cfo = 0;      //!< cycles per sample
    double sro_ppm = 0;  //!< how much faster the receiver's clock runs
    double clipping = 0; //!< share of I and Q values that sit at a limit
    channel_report channel;
    std::map<std::string, long> counts; //!< what else a link reports
};

} // namespace gr::mimo
