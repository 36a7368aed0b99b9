// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"
#include "waveform/frame_modulator.h"
#include "waveform/wifi/data_field.h"
#include "waveform/wifi/mac_frames.h"
#include "waveform/wifi/signal_fields.h"

namespace gr::mimo::wifi {

//! The most bytes of a payload in this format, by its length fields and by the burst's duration.
int largest_payload(const burst_format& format);
//! That format for one payload of this size.
burst_format sized_for(burst_format format, int payload_bytes);

//! Antennas beyond the space-time streams repeat those in turn, with the cyclic shifts of the
//! legacy fields.
class modulator : public frame_modulator
{
public:
    explicit modulator(const wifi_config& config);

    void set_mode(const frame_mode& mode) override;
    std::optional<frame_mode> mode() const override { return d_format.mode(); }
    void begin(span<const std::uint8_t> payload, int sequence) override;
    bool append(antenna_samples& burst) override;

    //! Begins a burst of several frames, or with `aggregate` of one with a delimiter.
    void begin_all(const std::vector<byte_string>& payloads, int scrambler, bool aggregate);
    //! Of the data field of the burst that has begun.
    byte_string coded_bits() const;

private:
    //! A grid of so many symbols, which are yet to be filled.
    static grid blank(standard kind, int streams, int symbols);
    //! The field of these `coded` bits, after so many `earlier` symbols with pilots.
    static grid encode(const burst_format& format, int earlier, span<const std::uint8_t> coded);
    static grid encode_signal(standard kind, signal_word word, int bits, int earlier);
    //! Sends each symbol as `length` samples, of which `prefix` precede its start.
    void send(const grid& values, int prefix, int length, antenna_samples& burst);
    void send_short_training(standard kind, int streams, int length, antenna_samples& burst);
    void send_later_preamble(antenna_samples& burst);

    wifi_config d_config;
    burst_format d_format; //!< of the bursts to come
    burst_format d_burst;
    byte_string d_data;
    int d_frame_bytes = 0; //!< of those, before the padding
    unsigned d_scrambler = 1;
    inverse_fft d_inverse{fft_size};
};

} // namespace gr::mimo::wifi
