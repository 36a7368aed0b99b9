// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/loop.h"

#include <gnuradio/mimo/coding/constellation.h>
#include <gnuradio/mimo/coding/space_time_code.h>

namespace gr::mimo {

//! `count` cells along [symbol, carrier], which are whole blocks, and their channel.
struct block_cells {
    int rx;
    std::size_t carriers;
    std::size_t count;
    planar_view received; //!< complex [rx]
    planar_view channel;  //!< complex [rx, tx]
    const float* precision;
    bool is_held; //!< the channel and the precision have one symbol, which holds for all
};

//! Detects the blocks of an orthogonal space-time code, of which the open symbols hold a whole
//! number. Its LLRs are rows [symbol of a block, bit] along [block, carrier].
class space_time_detector : public symbol_detector
{
public:
    //! `pilots` are complex rows [symbol of a block] like the LLRs' and zero for data, or null.
    space_time_detector(const space_time_code& code,
                        const constellation& points,
                        const planar* pilots = nullptr)
        : d_code(code),
          d_points(points),
          d_pilots(pilots)
    {
    }

    const constellation& points() const { return d_points; }
    void detect(beliefs& state) override;
    //! The same for some cells, without priors.
    void detect(const block_cells& cells, planar& llrs);
    void expect(beliefs& state) override;

    //! Up to `most` of the last symbols, before the decisions.
    std::vector<gr_complex> equalised(std::size_t most) const;
    //! The means of the last expect(), as complex rows [symbol of a block].
    const planar& expected() const { return d_means; }

private:
    void match(const block_cells& cells);

    space_time_code d_code;
    constellation d_points;
    const planar* d_pilots;
    planar d_matched;
    planar d_gains;
    planar d_means;
};

} // namespace gr::mimo
