// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/bit_map.h"
#include "detection/space_time_detector.h"
#include "waveform/ofdm/layout.h"

namespace gr::mimo::ofdm {

//! Space-time blocks whose bits fill them carrier by carrier, round any pilots: the headers of both
//! formats, and the payload of format 1.
class space_time_field
{
public:
    //! With a `first_block` it has the pilots of format 1's blocks from that one on.
    space_time_field(const layout& frame_layout,
                     const constellation& points,
                     int blocks,
                     std::optional<int> first_block = std::nullopt);
    space_time_field(const space_time_field&) = delete;

    const bit_map& map() const { return d_map; }
    const constellation& points() const { return d_detector.points(); }
    space_time_detector& detector() { return d_detector; }

    //! Makes `llrs`, in the order of the air, the grid's open symbols.
    void expect(span<const float> llrs, beliefs& state);
    //! The same for a header, which is certain.
    void put(const frame_header& header, beliefs& state);
    //! Makes `rows` as the detector's LLRs, all zero.
    void clear(planar& rows) const { rows.reset(d_rows, d_pilots.length()); }
    //! The same, and fills them from the order of the air.
    void scatter(span<const float> llrs, planar& rows) const;

private:
    std::size_t d_rows;
    planar d_pilots;
    bit_map d_map;
    space_time_detector d_detector;
};

} // namespace gr::mimo::ofdm
