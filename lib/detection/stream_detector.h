// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/cell_search.h"
#include "loop/loop.h"

namespace gr::mimo {

//! Fills the LLRs of `state` with rows [stream, bit] along the cells: by an MMSE filter in the
//! first round, and by a search in later ones, unless `state` has a user's detector.
void detect_cells(cell_input input, const constellation& points, beliefs& state);

//! Detects several streams in each open cell. The LLRs of training mean nothing.
//!
//! With fewer streams than antennas, stream s on carrier k of open symbol n leaves antenna
//! (s + k + n) mod tx, so that every antenna has its full power and every stream meets them all.
class stream_detector : public symbol_detector
{
public:
    stream_detector(int streams, const constellation& points) : d_streams(streams), d_points(points)
    {
    }

    void detect(beliefs& state) override;
    void expect(beliefs& state) override;

    //! Up to `most` of the last symbols [stream, time], through an unbiased MMSE filter.
    std::vector<gr_complex> equalised(const beliefs& state, std::size_t most);

private:
    //! The open cells from `first` on.
    cell_input cells_from(const beliefs& state, std::size_t first);
    //! Calls visit(stream, antenna, cell, gain) wherever a stream leaves an antenna.
    template <typename Visit>
    void walk_antennas(const grid& values, const Visit& visit) const;

    int d_streams;
    constellation d_points;
    planar d_switched; //!< complex [rx, stream]
};

} // namespace gr::mimo
