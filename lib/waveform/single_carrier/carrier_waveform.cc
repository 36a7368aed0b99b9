// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/carrier/carrier_waveform.h>

#include "support/require.h"
#include "sync/preamble_search.h"
#include "waveform/single_carrier/demodulator.h"
#include "waveform/single_carrier/modulator.h"

namespace gr::mimo::carrier {

namespace {

//! Joins the demodulator to a link's symbol_decoder.
class decoder : public frame_decoder
{
public:
    decoder(std::shared_ptr<const pulse> link_pulse, std::shared_ptr<symbol_decoder> symbols)
        : d_pulse(std::move(link_pulse)),
          d_demodulator(*d_pulse),
          d_symbols(std::move(symbols))
    {
    }

    std::int64_t header_span() const override
    {
        return d_pulse->first_symbol() + d_pulse->reach() +
               std::int64_t{d_symbols->header_symbols() + 4} * d_pulse->config().samples_per_symbol;
    }

    frame_status open(const sample_buffer& buffer,
                      const sync::burst& found,
                      const decoding_options& options) override
    {
        d_wanted = 0;
        d_demodulator.attach(buffer, found.start + header_span(), nullptr);
        d_demodulator.acquire(found, options);
        return d_symbols->open(d_demodulator);
    }

    bool advance(const sample_buffer& buffer,
                 std::int64_t limit,
                 const channel_listener& listener) override
    {
        d_demodulator.attach(buffer, limit, &listener);
        if (d_demodulator.available() < d_wanted) {
            return false;
        }
        d_wanted = d_symbols->advance(d_demodulator);
        return d_wanted == 0;
    }

    std::int64_t position() const override { return d_demodulator.position(); }
    std::int64_t end() const override
    {
        constexpr int clock_drift = 32; // samples by which the timing loop may yet delay the end
        const auto symbols = static_cast<double>(d_symbols->frame_symbols());
        return symbols == 0
                   ? 0
                   : std::llround(d_demodulator.time(symbols)) + d_pulse->reach() + clock_drift;
    }

    frame close() override
    {
        frame result = d_symbols->close();
        d_demodulator.measure(result);
        return result;
    }

private:
    std::shared_ptr<const pulse> d_pulse;
    demodulator d_demodulator;
    std::shared_ptr<symbol_decoder> d_symbols;
    std::int64_t d_wanted = 0; //!< the symbols that the link needs to go on
};

} // namespace

carrier_waveform::carrier_waveform(const carrier_config& config) : waveform(config)
{
    require_enough_antennas(config.tx, config.rx);
    require_range("samples_per_symbol", config.samples_per_symbol, 2, 8);
    require_range("rolloff", config.rolloff, 0.2, 0.5);
    d_pulse = std::make_shared<pulse>(config);
}

std::unique_ptr<frame_modulator> carrier_waveform::make_modulator() const
{
    return std::make_unique<modulator>(d_pulse, make_symbol_encoder());
}

std::unique_ptr<frame_decoder> carrier_waveform::make_decoder() const
{
    return std::make_unique<decoder>(d_pulse, make_symbol_decoder());
}

std::unique_ptr<sync::burst_search> carrier_waveform::make_search(int antennas) const
{
    return std::make_unique<sync::preamble_search>(d_pulse->preamble(), antennas);
}

std::int64_t carrier_waveform::samples_for(std::int64_t symbols) const
{
    return d_pulse->first_symbol() + (symbols - 1) * d_pulse->config().samples_per_symbol +
           d_pulse->reach() + 1;
}

} // namespace gr::mimo::carrier
