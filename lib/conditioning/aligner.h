// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/burst_search.h"

#include <functional>
#include <memory>

namespace gr::mimo::conditioning {

//! How the antennas' streams differ, where they should not.
struct misalignment {
    std::array<int, max_antennas> lags{}; //!< samples by which each is late
    std::bitset<max_antennas> mirrored;

    int longest() const { return *std::max_element(lags.begin(), lags.end()); }
    bool any() const { return longest() > 0 || mirrored.any(); }
    //! Appends `samples` without it to `aligned`, up to the sample `end` of those.
    void undo(const sample_buffer& samples, std::int64_t end, sample_buffer& aligned) const;
};

//! Finds the antennas that are late or mirrored, as those of separate radios may be.
//!
//! Now and then it searches each antenna alone round a burst. Those that show it at another time or
//! mirrored may be out of line. A long lag splits a burst into parts, each on some of the antennas,
//! so it remembers such parts and pairs them. One antenna proves little, so a correction counts
//! only if the burst's header is clearly better with it.
class aligner
{
public:
    static constexpr int longest_lag = 16384;

    struct header {
        int sequence;
        double snr_db;
    };
    //! Seeks a burst near a sample and before an end, and reads its header.
    using header_reader =
        std::function<std::optional<header>(const sample_buffer&, std::int64_t, std::int64_t)>;

    //! `search` is for one antenna. A header is whole `header_span` samples after its burst's
    //! start.
    aligner(std::unique_ptr<sync::burst_search> search,
            header_reader read,
            std::int64_t header_span)
        : d_search(std::move(search)),
          d_read(std::move(read)),
          d_span(header_span)
    {
    }

    //! Looks at a burst whose header is in, if it is time to.
    void inspect(const sample_buffer& samples, const sync::burst& found);
    //! Takes note of a fitted burst. One that is clear on every antenna puts off the next look.
    void note(const sync::burst& fitted);
    //! If it has a correction to try, the end of the samples that verdict() needs.
    std::optional<std::int64_t> awaited() const;
    misalignment verdict(const sample_buffer& samples);
    //! The samples have changed, so it looks at the next burst afresh.
    void forget();
    //! No burst that is still to come begins before `start`.
    void expire(std::int64_t start);
    //! The earliest sample that it may still read.
    std::optional<std::int64_t> position() const;

private:
    //! A burst on those antennas that show it alone.
    struct part {
        std::bitset<max_antennas> antennas;
        std::bitset<max_antennas> mirrored;
        std::array<std::int64_t, max_antennas> starts{};
        std::optional<int> sequence;

        std::int64_t earliest() const;
    };

    part sight(const sample_buffer& samples, std::int64_t start);
    //! Adds to `seen` the latest part that may be the same burst.
    void pair(part& seen) const;
    misalignment disagreement(const part& seen) const;
    //! Samples from one look to the next.
    std::int64_t rest_length() const;

    std::unique_ptr<sync::burst_search> d_search;
    header_reader d_read;
    std::int64_t d_span;
    std::int64_t d_next = std::numeric_limits<std::int64_t>::min(); //!< start that it looks at
    int d_looks = 0;                                                //!< since the last rest
    bool d_in_line = false; //!< the last look showed nothing amiss on any antenna
    scratch<part> d_parts;
    std::int64_t d_start = 0;    //!< of the last burst that it looked at
    std::int64_t d_earliest = 0; //!< and on the earliest antenna
    misalignment d_proposal;
    bool d_paired = false; //!< it joins two parts
};

} // namespace gr::mimo::conditioning
