// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/grid.h"

#include <gnuradio/mimo/ofdm/ofdm_waveform.h>

namespace gr::mimo::ofdm {

//! The training of format 3: a block of `slots` symbols after every `interval` data symbols, and
//! after the last.
struct training_pattern {
    int interval = 0; //!< zero for none
    int slots = 0;

    static training_pattern of(const ofdm_config& config, const frame_header& header);

    //! So many `data` symbols with their training.
    int symbols_for(int data) const
    {
        return data + (interval > 0 ? divide_up(data, interval) * slots : 0);
    }
    //! Puts it among the open symbols of a grid, of which the first is this `symbol` of the frame.
    void put(int symbol, grid& values) const;
};

//! Makes `slots` symbols of a grid, from `row` on, a block of training that begins at this `symbol`
//! of the frame. Up to `slots` antennas differ along time, and as many more by half a symbol's
//! delay.
void put_training_block(int symbol, int slots, std::size_t row, grid& values);

} // namespace gr::mimo::ofdm
