// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_buffer.h"
#include "sync/burst.h"

#include <optional>

namespace gr::mimo::sync {

//! What the parts of the receiver that serve every waveform must know of its bursts.
struct burst_shape {
    int length;          //!< of the preamble, in samples
    int period;          //!< with which it repeats
    int delay_spread;    //!< the most that the link tolerates
    double band_edge;    //!< in cycles per sample
    bool spectral_lines; //!< the link's pilots are so frequent that they look like tones
    //! Any stretch of a burst is strong in at least this share of its band.
    double strong_share = 0.25;

    //! The share of the sampled band that the signal fills.
    double occupancy() const { return std::min(2 * band_edge, 1.0); }
};

//! A place where the samples repeat as a preamble does.
struct repetition {
    std::int64_t start; //!< good to about a quarter of a period
    double strength;    //!< the correlation coefficient: SNR / (1 + SNR) for a preamble
    double rotation;    //!< cycles turned from one period to the next, from -1/2 to 1/2
};

//! What a preamble shows of why its frame may fail. Each is a power relative to the signal's, and
//! is zero unless it stands out of the noise.
struct preamble_signs {
    double stray_echoes = 0; //!< of the paths outside the link's delay spread
    double change = 0;       //!< of the channel's change from one period to the next
};

//! Finds and measures the preambles of one waveform, which supplies it. A cheap first stage sees
//! every sample, and its result does not depend on how they are chunked.
class burst_search
{
public:
    virtual ~burst_search() = default;

    virtual burst_shape shape() const = 0;

    //! The first stage's next peak, if the samples up to the end of `buffer` settle it.
    virtual std::optional<repetition> next(const sample_buffer& buffer) = 0;
    //! Forgets all, and goes on from about the sample `first`.
    virtual void restart(std::int64_t first) = 0;
    //! A peak that stands out of the noise is waiting for the samples that settle it.
    virtual bool pending() const = 0;
    //! Samples from a peak's start that the search needs before it reports the peak.
    virtual std::int64_t latency() const = 0;
    //! No peak that is still to come starts before this sample.
    virtual std::int64_t horizon() const = 0;

    //! The second stage rejects what merely repeats. It fills in what it finds, up to `mirrored`.
    virtual std::optional<burst> match(const sample_buffer& buffer, const repetition& peak) = 0;
    //! Whether match() could find a peak so strong `certain`.
    virtual bool may_be_certain(const repetition& /*peak*/) const { return true; }
    //! Refines the carrier offset, and measures the chains and any interference.
    virtual void fit(const sample_buffer& buffer, burst& found) const = 0;
    //! The same for a gain that changes within the preamble, which it evens out in `samples`.
    virtual void steady(sample_buffer& samples, burst& found) const { fit(samples, found); }
    virtual preamble_signs read_signs(const sample_buffer& /*buffer*/, const burst& /*found*/) const
    {
        return {};
    }

    //! Searches afresh round the sample `start`, up to `end`, and returns the nearest burst. Each
    //! of its own antennas is one of the buffer's `streams`. It passes over peaks under the `least`
    //! strength.
    std::optional<burst> find_near(const sample_buffer& buffer,
                                   span<const int> streams,
                                   std::int64_t start,
                                   std::int64_t end,
                                   double least = 0);
};

} // namespace gr::mimo::sync
