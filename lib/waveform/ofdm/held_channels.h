// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/space_time_detector.h"
#include "waveform/ofdm/carrier_rows.h"

namespace gr::mimo::ofdm {

//! The first pass over a payload of format 1, whose tracker holds one channel for each group of
//! blocks.
//!
//! A frame's channel, cell by cell, outgrows the cache, and most frames never need it. So this
//! detects each group as it comes, and spreads the channels over the grid only when asked.
class held_channels
{
public:
    //! Starts on the open symbols of `state`, whose LLRs are zero until their group is added.
    void open(beliefs& state, const space_time_code& code, const constellation& points);
    //! Forgets all, and takes no groups until it is opened again.
    void close();
    bool is_open() const { return d_detector.has_value(); }

    //! Takes `count` symbols from `first` on, with the `estimate` of one symbol, and fills their
    //! LLRs.
    void add(beliefs& state, std::size_t first, std::size_t count, const beliefs& estimate);
    //! Gives the symbols from `first` on their channel.
    void spread(beliefs& state, std::size_t first) const;
    //! Applies the ramp of `carriers`, since the FFT window has moved.
    void turn(const carrier_rows& carriers);

private:
    struct group {
        std::size_t first;
        std::size_t count;
        planar response;
    };

    std::optional<space_time_detector> d_detector;
    std::size_t d_slots = 1;
    scratch<group> d_groups; //!< which keep their memory from frame to frame
    std::size_t d_count = 0; //!< of them that are in use
    beliefs d_part;
};

} // namespace gr::mimo::ofdm
