// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace gr::mimo {

//! A stretch of a frame, as a channel estimator sees it: received = channel symbols + noise in
//! every cell. A single-carrier link has one carrier.
//!
//! Timing and carrier offset have been removed. Each antenna is scaled to the same noise, and all
//! together to a channel of about unit mean power.
struct estimator_input {
    int rx = 0;
    int tx = 0;
    std::vector<gr_complex> received; //!< [symbol, carrier, rx]
    std::vector<gr_complex> symbols;  //!< [symbol, carrier, tx]: their means
    std::vector<float> variances;     //!< likewise: 0 for training, about 1 for unread data
    std::vector<int> bins;            //!< [carrier], signed
    double noise_variance = 0;
    std::vector<double> times; //!< [symbol], in received samples
    int first = 0;             //!< the symbols before this one are only there to train on
    int iteration = 0;
    int fft_size = 1;
    int cyclic_prefix = 0;  //!< paths lie at delays from 0 to this
    std::int64_t start = 0; //!< of the frame

    // The channel of a cell is rotation mixing H, where H is as frame::channel reports it.
    std::vector<gr_complex> rotation; //!< [symbol, carrier]
    std::vector<gr_complex> mixing;   //!< [rx, antenna of the link]
};

//! Returns the channel [carrier, rx, tx] or [symbol, carrier, rx, tx]. If it throws, or returns
//! another size or a value that is not finite, the frame fails with the status receiver_error.
using channel_estimator = std::function<std::vector<gr_complex>(const estimator_input&)>;

//! A frame that has passed its checksum, as an estimator meets it before anything is decoded.
struct decoded_grid {
    estimator_input grid;
    std::vector<gr_complex> sent; //!< [symbol, carrier, tx], as decoded
};

//! Vectors to detect: received = channel symbols + noise. There are no fewer antennas than streams.
struct detector_input {
    int rx = 0;
    int tx = 0;
    std::vector<gr_complex> received; //!< [rx, time]
    std::vector<gr_complex> channel;  //!< [time, rx, tx]
    double noise_variance = 0;        //!< of white noise, which includes the channel's error
    std::string constellation;
    std::vector<float> priors; //!< LLRs [time, tx, bit] from the decoder, or empty
};

//! Returns extrinsic LLRs [time, tx, bit]. If it throws, or returns another size or NaN, the frame
//! fails with the status receiver_error.
using payload_detector = std::function<std::vector<float>(const detector_input&)>;

//! How a receiver decodes. None of it concerns the transmitter.
struct decoding_options {
    channel_estimator estimator; //!< empty for the link's own
    bool data_aided = true;      //!< call it again with each iteration's soft symbols
    //! Scales the work that is spent on a frame whose first attempt fails. Unset is the link's.
    std::optional<double> effort;
    bool keep_bits = false; //!< frames carry their raw_bits; the decoding stays the same

    //! Of the effort, that there is time for. The receiver sets it, and zero skips all that is
    //! optional.
    double share = 1;
    bool quick = false; //!< has no effect, and is here for programs that name it
    //! Aligns the antennas, excises interference, and decodes a failed frame again in other ways.
    bool conditioning = true;
    payload_detector detector; //!< empty for the link's own
    bool keep_grid = false;    //!< frames carry their grid; the decoding stays the same

    double effort_or(double usual) const { return share * effort.value_or(usual); }
    //! The user's detector, or null.
    const payload_detector* own_detector() const { return detector ? &detector : nullptr; }
};

} // namespace gr::mimo
