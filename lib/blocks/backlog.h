// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <chrono>

namespace gr::mimo {

//! True if some samples that reach a running block come from the source block of a radio.
bool is_fed_by_radio(const gr::block& block);

//! Estimates how far a block has fallen behind a live stream, from how little it idles.
//!
//! The stream's own buffers cannot tell: they are so short that one frame's work fills them.
class backlog
{
public:
    //! The time since the last call of either was idle, or was work.
    void begin_work();
    void note_work();

    //! The share of its optional work that the block has time for.
    double share() const;
    //! It falls behind even without any.
    bool hopeless() const;

private:
    double lap();

    std::chrono::steady_clock::time_point d_last;
    double d_seconds = 0;
};

} // namespace gr::mimo
