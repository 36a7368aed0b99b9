// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mimo/span.h>

#include <ctime>

namespace gr::mimo {

//! Saves a block's complex output from a restart of its flowgraph.
//!
//! GNU Radio empties the stream buffers on start() and on unlock(), and so drops the samples that
//! were written but not yet read.
class unread_samples
{
public:
    //! Call this from the first work() after each start.
    void resume(const gr::block& block);
    //! Call this from stop(). It waits until the readers have read all, or have stopped too.
    void save(const gr::block& block);

    //! How many wait on each stream. All streams go back as far as the slowest reader was.
    std::size_t size() const { return d_samples.empty() ? 0 : d_samples[0].size(); }
    //! Moves as many as fit to `streams`, and returns that number.
    std::size_t take(span<const span<gr_complex>> streams);
    void clear() { d_samples.clear(); }

private:
    std::vector<clockid_t> d_readers; //!< the clocks of their threads, which fail once those end
    std::vector<std::vector<gr_complex>> d_samples; //!< [stream][time]
};

} // namespace gr::mimo
