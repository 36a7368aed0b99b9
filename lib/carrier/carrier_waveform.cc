// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/carrier/carrier_waveform.h>

#include "carrier/front_end.h"
#include "carrier/shaper.h"
#include "support/require.h"

namespace gr::mimo::carrier {

carrier_waveform::carrier_waveform(const carrier_config& config) : waveform(config)
{
    require_enough_antennas(config.tx, config.rx);
    require_range("samples_per_symbol", config.samples_per_symbol, 2, 8);
    require_range("rolloff", config.rolloff, 0.2, 0.5);
    d_pulse = std::make_shared<pulse>(config);
}

std::unique_ptr<frame_modulator> carrier_waveform::make_modulator() const
{
    return std::make_unique<shaper>(d_pulse, make_symbol_encoder());
}

std::unique_ptr<frame_decoder> carrier_waveform::make_decoder() const
{
    return std::make_unique<front_end>(d_pulse, make_symbol_decoder());
}

std::int64_t carrier_waveform::samples_for(std::int64_t symbols) const
{
    return d_pulse->first_symbol() + (symbols - 1) * d_pulse->config().samples_per_symbol +
           d_pulse->reach() + 1;
}

} // namespace gr::mimo::carrier
