// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/link/waveform.h>

#include "support/require.h"

namespace gr::mimo {

waveform::waveform(const burst_config& config) : d_burst(config)
{
    constexpr int longest_pad = 1000000;
    require_range("tx", config.tx, 1, max_antennas);
    require_range("rx", config.rx, 1, max_antennas);
    require_range("amplitude", config.amplitude, 1e-6, 0.3);
    require_range("pad_before", config.pad_before, 0, longest_pad);
    require_range("pad_after", config.pad_after, 0, longest_pad);
}

std::int64_t waveform::burst_length(int payload_bytes) const
{
    return d_burst.pad_before + frame_length(payload_bytes) + d_burst.pad_after;
}

} // namespace gr::mimo
