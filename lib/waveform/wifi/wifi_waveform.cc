// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/wifi/wifi_waveform.h>

#include "waveform/wifi/burst_decoder.h"
#include "waveform/wifi/modulator.h"
#include "waveform/wifi/training_search.h"

namespace gr::mimo::wifi {

wifi_waveform::wifi_waveform(const wifi_config& config) : waveform(config), d_config(config)
{
    format_for(config);
}

antenna_samples wifi_waveform::modulate(const std::vector<std::vector<std::uint8_t>>& payloads,
                                        int scrambler,
                                        bool aggregate) const
{
    modulator own(d_config);
    own.begin_all(payloads, scrambler, aggregate);
    antenna_samples samples(d_config.tx);
    own.append(samples);
    return samples;
}

std::vector<std::uint8_t> wifi_waveform::coded_bits(span<const std::uint8_t> payload,
                                                    int sequence) const
{
    modulator own(d_config);
    own.begin(payload, sequence);
    return own.coded_bits();
}

int wifi_waveform::largest_payload() const
{
    return wifi::largest_payload(format_for(d_config));
}

std::vector<int> wifi_waveform::channel_shape() const
{
    return {fft_size, d_config.rx, 1};
}

std::unique_ptr<frame_modulator> wifi_waveform::make_modulator() const
{
    return std::make_unique<modulator>(d_config);
}

std::unique_ptr<frame_decoder> wifi_waveform::make_decoder() const
{
    return std::make_unique<burst_decoder>(d_config);
}

std::unique_ptr<sync::burst_search> wifi_waveform::make_search(int antennas) const
{
    return std::make_unique<training_search>(antennas);
}

std::int64_t wifi_waveform::frame_length(int payload_bytes) const
{
    require_range("payload_bytes", payload_bytes, 1, largest_payload());
    return sized_for(format_for(d_config), payload_bytes).length();
}

} // namespace gr::mimo::wifi
