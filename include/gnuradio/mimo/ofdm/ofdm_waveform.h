// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/waveform.h>

#include <string>

namespace gr::mimo::ofdm {

struct ofdm_config : burst_config {
    int fft_size = 64;
    int cyclic_prefix = 16;
    int carriers = 52;   //!< in use, half on each side of DC
    bool null_dc = true; //!< otherwise DC is one of them
    std::string constellation = "qpsk";
    int pilot_spacing = 3;   //!< carriers from one pilot to the next
    int pilot_interval = 16; //!< space-time blocks from one set of pilots to the next

    // These concern the receiver alone.
    std::string tracking = "data";  //!< or "pilots"
    std::string method = "default"; //!< or "published"
    std::optional<double> doppler;  //!< cycles per sample; it is estimated if unset

    //! "convolutional" sends format 1. "ldpc" sends format 2, which has no pilots and takes these.
    std::string code = "convolutional";
    int streams = 1;
    std::string code_rate = "1/2";
    //! Data symbols between training symbols. If it is set, the link sends format 3.
    std::optional<int> training_interval;
};

//! Space-time coded or multiplexed OFDM, tracked by HBKF. docs/frame-format.md defines the frames.
//! Its receiver decodes all formats.
class MIMO_API ofdm_waveform : public waveform
{
public:
    explicit ofdm_waveform(const ofdm_config& config);

    //! The carriers in use, as signed FFT bins in rising order.
    const std::vector<int>& bins() const;
    std::vector<int> channel_shape() const override;
    //! As burst_length(), for a burst that has passed a precoder.
    std::int64_t precoded_length(int payload_bytes) const;

    std::unique_ptr<frame_modulator> make_modulator() const override;
    std::unique_ptr<frame_decoder> make_decoder() const override;
    std::unique_ptr<sync::burst_search> make_search(int antennas) const override;

private:
    std::int64_t frame_length(int payload_bytes) const override;

    std::shared_ptr<const class layout> d_layout;
};

} // namespace gr::mimo::ofdm
