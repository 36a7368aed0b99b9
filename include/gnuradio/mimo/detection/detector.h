// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/coding/constellation.h>

#include <memory>

namespace gr::mimo {

struct detector_config {
    std::string constellation = "16qam";
    //! "default" (fixed complexity), "sphere" or "published" (exact), "mmse" or "zf".
    std::string method = "default";
    //! For the default method: the levels per axis that the second stream of each search tries.
    //! More come closer to the exact result.
    int width = 1;
    double clip = 1e6; //!< the largest magnitude of an LLR; a small one speeds the sphere decoder
};

//! Soft detection of y = H s + n for a block that shares one channel.
//!
//! LLRs are extrinsic, max-log values of log P(1)/P(0). A stream that H does not carry gets LLRs of
//! zero. Samples and priors that are NaN count as zero, and so does a channel that holds NaN.
class MIMO_API detector
{
public:
    explicit detector(const detector_config& config);
    ~detector();

    int bits() const;

    void
    set_channel(span<const gr_complex> channel, int rx, int tx, double noise_variance); // [rx, tx]
    void detect(span<const gr_complex> received, // [rx, time]
                span<const float> priors,        // [time, tx, bit], or empty
                span<float> llrs);               // [time, tx, bit]

    //! The same, where each vector has a channel of its own: `channels` is [time, rx, tx].
    //! It replaces the channel that was set.
    void detect_each(span<const gr_complex> received,
                     span<const gr_complex> channels,
                     int rx,
                     int tx,
                     double noise_variance,
                     span<const float> priors,
                     span<float> llrs);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::mimo
