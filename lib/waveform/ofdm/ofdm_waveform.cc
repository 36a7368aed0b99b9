// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/ofdm/ofdm_waveform.h>

#include "support/require.h"
#include "sync/preamble_search.h"
#include "waveform/ofdm/format1_decoder.h"
#include "waveform/ofdm/format1_modulator.h"
#include "waveform/ofdm/ldpc_frame_decoder.h"
#include "waveform/ofdm/ldpc_frame_modulator.h"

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
    if (require_choice("code", config.code, {"convolutional", "ldpc"}) == 1) {
        require_range("tx", config.tx, 1, 4);
        require(config.tracking == "data",
                "tracking='pilots' needs code='convolutional': format 2 has no pilots");
        require(config.method != "published",
                "method='published' needs code='convolutional': the paper has no LDPC code");
    }
    if (require_choice("method", config.method, {"default", "published"}) == 1) {
        require(config.doppler.has_value(),
                "doppler must be given with method='published', which cannot learn it");
    }
    require_range(
        "training_interval", config.training_interval.value_or(1), 1, longest_training_interval);
    if (config.doppler) {
        require_range("doppler", *config.doppler, 0.0, 0.01);
    }
    return config;
}

std::int64_t ldpc_frame_length(const layout& frame_layout, int payload_bytes, bool precoded)
{
    const segment_plan plan(
        frame_layout, segment_plan::header_for(frame_layout.mode(), precoded, payload_bytes, 0));
    return frame_layout.block_start(0) +
           std::int64_t{plan.symbols()} * frame_layout.symbol_length();
}

//! Tries the code that the link sends, and then the other.
class any_format : public frame_decoder
{
public:
    explicit any_format(std::shared_ptr<const layout> frame_layout)
        : d_layout(std::move(frame_layout))
    {
    }

    std::int64_t header_span() const override { return d_layout->header_span(); }

    frame_status open(const sample_buffer& buffer,
                      const sync::burst& found,
                      const decoding_options& options) override
    {
        d_active = &decoder_for(d_layout->has_ldpc());
        const frame_status status = d_active->open(buffer, found, options);
        const bool has_other = d_layout->config().tx != 3; // format 1 has no code for three
        if (status == frame_status::bad_header && has_other &&
            (options.share > 0 || found.snr_db() > 0)) {
            frame_decoder& other = decoder_for(!d_layout->has_ldpc());
            if (const frame_status second = other.open(buffer, found, options); second != status) {
                d_active = &other;
                return second;
            }
        }
        return status;
    }

    void train(const sample_buffer& buffer) override { d_active->train(buffer); }
    bool advance(const sample_buffer& buffer,
                 std::int64_t limit,
                 const channel_listener& listener) override
    {
        return d_active->advance(buffer, limit, listener);
    }
    std::int64_t position() const override { return d_active->position(); }
    std::int64_t end() const override { return d_active->end(); }
    frame close() override { return d_active->close(); }

private:
    frame_decoder& decoder_for(bool ldpc)
    {
        std::unique_ptr<frame_decoder>& decoder = d_decoders[ldpc ? 1 : 0];
        if (!decoder && !ldpc) {
            decoder = std::make_unique<format1_decoder>(*d_layout);
        } else if (!decoder) {
            decoder = std::make_unique<ldpc_frame_decoder>(*d_layout);
        }
        return *decoder;
    }

    std::shared_ptr<const layout> d_layout;
    std::array<std::unique_ptr<frame_decoder>, 2> d_decoders;
    frame_decoder* d_active = nullptr;
};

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

std::vector<int> ofdm_waveform::channel_shape() const
{
    return {d_layout->config().fft_size, burst().rx, burst().tx};
}

std::unique_ptr<frame_modulator> ofdm_waveform::make_modulator() const
{
    if (d_layout->has_ldpc()) {
        return std::make_unique<ldpc_frame_modulator>(*d_layout);
    }
    return std::make_unique<format1_modulator>(*d_layout);
}

std::unique_ptr<frame_decoder> ofdm_waveform::make_decoder() const
{
    return std::make_unique<any_format>(d_layout);
}

std::unique_ptr<sync::burst_search> ofdm_waveform::make_search(int antennas) const
{
    return std::make_unique<sync::preamble_search>(d_layout->preamble(), antennas);
}

std::int64_t ofdm_waveform::precoded_length(int payload_bytes) const
{
    require(d_layout->has_ldpc(), "a precoder needs code='ldpc'");
    return burst().pad_before + ldpc_frame_length(*d_layout, payload_bytes, true) +
           burst().pad_after;
}

std::int64_t ofdm_waveform::frame_length(int payload_bytes) const
{
    if (d_layout->has_ldpc()) {
        return ldpc_frame_length(*d_layout, payload_bytes, false);
    }
    const int bits = constellation(d_layout->config().constellation).bits();
    return d_layout->block_start(d_layout->frame_blocks(payload_bytes, bits));
}

} // namespace gr::mimo::ofdm
