// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/waveform.h>

namespace gr::mimo::wifi {

//! Apart from `rx`, these concern the transmitter alone.
struct wifi_config : burst_config {
    std::string standard = "ht"; //!< or "legacy" or "vht"
    int streams = 1;
    std::string constellation = "qpsk";
    std::string code_rate = "1/2";
    std::string code = "convolutional"; //!< or "ldpc"
    bool short_prefix = false;
    int space_time_streams = 0; //!< more than `streams` use the space-time code; zero is as many
};

//! The 20 MHz OFDM bursts of IEEE 802.11a, g, p, n and ac. A payload is a MAC frame without its
//! checksum.
class MIMO_API wifi_waveform : public waveform
{
public:
    explicit wifi_waveform(const wifi_config& config);

    //! One burst of these `payloads`, with unit power on each antenna and no padding. The
    //! `scrambler` starts from 1 to 127. With `aggregate`, even one payload of an HT burst gets a
    //! delimiter.
    antenna_samples modulate(const std::vector<std::vector<std::uint8_t>>& payloads,
                             int scrambler,
                             bool aggregate) const;

    //! Those of one payload's data field, as frame::raw_bits should have them.
    std::vector<std::uint8_t> coded_bits(span<const std::uint8_t> payload, int sequence) const;

    int largest_payload() const override;
    //! A burst's own channel has a column for each of its space-time streams.
    std::vector<int> channel_shape() const override;
    std::unique_ptr<frame_modulator> make_modulator() const override;
    std::unique_ptr<frame_decoder> make_decoder() const override;
    std::unique_ptr<sync::burst_search> make_search(int antennas) const override;

private:
    std::int64_t frame_length(int payload_bytes) const override;

    wifi_config d_config;
};

} // namespace gr::mimo::wifi
