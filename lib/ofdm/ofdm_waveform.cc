// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/ofdm/ofdm_waveform.h>

#include "ofdm/decoder.h"
#include "ofdm/modulator.h"
#include "support/require.h"

namespace gr::mimo::ofdm {
namespace {

ofdm_config checked(const ofdm_config& config)
{
    const int size = config.fft_size;
    require(size >= 64 && size <= 2048 && (size & (size - 1)) == 0,
            "fft_size=",
            size,
            " must be a power of two from 64 to 2048");
    require_range("cyclic_prefix", config.cyclic_prefix, 4, size / 2);
    require_range("carriers", config.carriers, size / 2, config.null_dc ? size - 2 : size);
    require(config.carriers % 2 == 0, "carriers=", config.carriers, " must be even");
    require_range("pilot_spacing", config.pilot_spacing, 2, 16);
    require_range("pilot_interval", config.pilot_interval, 1, 65536);
    require_choice("tracking", config.tracking, {"data", "pilots"});
    if (require_choice("method", config.method, {"default", "published"}) == 1) {
        require(config.doppler.has_value(),
                "doppler must be given with method='published', which cannot learn it");
    }
    if (config.doppler) {
        require_range("doppler", *config.doppler, 0.0, 0.01);
    }
    return config;
}

} // namespace

ofdm_waveform::ofdm_waveform(const ofdm_config& config)
    : waveform(config),
      d_layout(std::make_shared<layout>(checked(config)))
{
}

const std::vector<int>& ofdm_waveform::bins() const
{
    return d_layout->bins();
}

std::unique_ptr<frame_modulator> ofdm_waveform::make_modulator() const
{
    return std::make_unique<modulator>(*d_layout);
}

std::unique_ptr<frame_decoder> ofdm_waveform::make_decoder() const
{
    return std::make_unique<decoder>(*d_layout);
}

std::int64_t ofdm_waveform::frame_length(int payload_bytes) const
{
    const int bits = constellation(d_layout->config().constellation).bits();
    return d_layout->codeword_start(d_layout->frame_codewords(payload_bytes, bits));
}

} // namespace gr::mimo::ofdm
