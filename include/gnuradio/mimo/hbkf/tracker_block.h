// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/hbkf/tracker.h>
#include <gnuradio/sync_block.h>

namespace gr::mimo::hbkf {

//! A tracker on a stream of least-squares channel estimates.
//!
//! Each input item is a complex vector [carrier, rx, tx]. Output 0 is the complex response
//! [FFT bin, rx, tx], and the optional output 1 is its real error variance [FFT bin].
//! A tag named `reset_tag` makes the tracker start afresh at that item.
class MIMO_API tracker_block : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<tracker_block>;
    static sptr
    make(const tracker_config& config, int rx, int tx, const std::string& reset_tag = "");

    tracker_block(const tracker_config& config, int rx, int tx, const std::string& reset_tag);

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    tracker d_tracker;
    observation d_seen;
    pmt::pmt_t d_reset_tag;
    std::vector<gr::tag_t> d_tags;
    bool d_warned = false;
};

} // namespace gr::mimo::hbkf
