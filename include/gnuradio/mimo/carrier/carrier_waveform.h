// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/carrier/carrier_config.h>
#include <gnuradio/mimo/carrier/symbols.h>

//! \file
//! Single-carrier bursts: a preamble, then root-raised-cosine symbols on every antenna. A link
//! supplies the symbols, and gets them back matched-filtered, timed and without carrier offset.

namespace gr::mimo::carrier {

class MIMO_API carrier_waveform : public waveform
{
public:
    explicit carrier_waveform(const carrier_config& config);

    virtual std::shared_ptr<symbol_encoder> make_symbol_encoder() const = 0;
    virtual std::shared_ptr<symbol_decoder> make_symbol_decoder() const = 0;

    std::unique_ptr<frame_modulator> make_modulator() const override;
    std::unique_ptr<frame_decoder> make_decoder() const override;
    std::unique_ptr<sync::burst_search> make_search(int antennas) const override;

    //! The samples of a frame of so many symbols, without padding.
    std::int64_t samples_for(std::int64_t symbols) const;

private:
    std::shared_ptr<const class pulse> d_pulse;
};

} // namespace gr::mimo::carrier

namespace gr::mimo {
namespace single_carrier = carrier; // NOLINT(misc-unused-alias-decls): it is for users
}
