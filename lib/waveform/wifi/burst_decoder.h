// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/frame_decoder.h"
#include "waveform/wifi/field_receiver.h"
#include "waveform/wifi/signal_fields.h"

namespace gr::mimo::wifi {

//! Reads the signal fields of a burst, and decodes as much of its data as was heard. What it spends
//! depends on that, and not on what the fields announce.
class burst_decoder : public frame_decoder
{
public:
    explicit burst_decoder(const burst_config& config);

    std::int64_t header_span() const override;
    frame_status open(const sample_buffer& buffer,
                      const sync::burst& found,
                      const decoding_options& options) override;
    bool advance(const sample_buffer& buffer,
                 std::int64_t limit,
                 const channel_listener& listener) override;
    std::int64_t position() const override { return d_position; }
    std::int64_t end() const override;
    frame close() override;

private:
    std::optional<burst_format> read_signals(const sample_buffer& buffer);
    //! Trains on the streams and decodes, as far as the samples go. Returns what has done so.
    const field_receiver& receive(const burst_format& format, frame& result);
    void describe(const burst_format& format, frame& result) const;

    int d_antennas;
    field_receiver d_legacy;
    field_receiver d_streams;
    data_field d_signals; //!< detects both axes of the three symbols that may be signal fields
    data_field d_signal_bits;

    const decoding_options* d_options = nullptr;
    sync::burst d_found;
    std::optional<burst_format> d_format;
    int d_digest = 0;
    double d_power = 0;
    sample_buffer d_samples; //!< of the burst so far
    std::int64_t d_position = 0;
};

} // namespace gr::mimo::wifi
