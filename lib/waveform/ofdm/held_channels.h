// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/carrier_rows.h"
#include "waveform/ofdm/space_time_field.h"

namespace gr::mimo::ofdm {

//! The detector of format 1, whose tracker holds one channel for each group of blocks.
//!
//! A frame's channel, cell by cell, outgrows the cache, and most frames never need it. So while it
//! is holding, this detects each group as it comes, and keeps the group's channel to itself.
//! Otherwise the grid has the channel, and this is the field's own detector.
class held_channels : public symbol_detector
{
public:
    //! Starts on the open symbols, which are those of `field`, and is not holding.
    void open(space_time_field& field);
    //! Starts holding. The LLRs of `state` are zero until their group is added.
    void hold(beliefs& state);
    bool is_holding() const { return d_holding; }
    //! Gives all symbols their channel, and stops holding.
    void release(beliefs& state);

    void detect(beliefs& state) override;
    void expect(beliefs& state) override { d_field->detector().expect(state); }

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

    space_time_field* d_field = nullptr;
    bool d_holding = false;
    scratch<group> d_groups; //!< which keep their memory from frame to frame
    std::size_t d_count = 0; //!< of them that are in use
    planar d_llrs;           //!< of one group
};

} // namespace gr::mimo::ofdm
