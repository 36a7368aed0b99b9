// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm/demodulator.h"
#include "waveform/ofdm/space_time_field.h"

namespace gr::mimo::ofdm {

//! Keeps the header and the last blocks of a frame of format 1, and measures the noise and the
//! error vector on them once their symbols are known. The decoding does not depend on it.
class format1_probe
{
public:
    format1_probe(const layout& frame_layout, const demodulator& source);

    void begin();
    //! Takes a block, as [slot, chain] along the carriers.
    void add(int block, const planar& values);
    //! Measures the header, and goes on to the last blocks before `end`.
    void open_payload(const frame_header& header, int end);

    //! The first block that it keeps.
    int first_block() const { return d_first; }
    //! The blocks from `first` to `end` - 1 were detected through this `response` [FFT bin, pair].
    void set_channel(int first, int end, span<const gr_complex> response);
    //! Follows the demodulator's last move_window().
    void follow_window();

    //! Gives a whole frame its symbols, and if its checksum held, their error vector.
    void measure_payload(frame& result);
    const noise_meter& meter() const { return d_meter; }

private:
    void keep(int first, int end);

    const layout& d_layout;
    const demodulator& d_source;
    noise_meter d_meter;
    beliefs d_state;
    int d_first = 0;
    int d_end = 0;
};

} // namespace gr::mimo::ofdm
