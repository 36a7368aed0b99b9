// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/detection/detector.h>
#include <gnuradio/sync_block.h>

#include <mutex>

namespace gr::mimo {

//! Soft detection on one symbol-rate stream per receive antenna.
//!
//! Each output item is a vector of LLRs [tx, bit]. The channel [rx, tx] comes from set_channel(),
//! from a complex PDU on the port "csi", or, to the symbol, from a tag "csi" on input 0 that holds
//! such a PDU. The PDU's metadata may give "noise_variance". Until then the LLRs are zero.
class MIMO_API detector_block : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<detector_block>;
    static sptr make(const detector_config& config, int rx, int tx, double noise_variance);

    detector_block(const detector_config& config, int rx, int tx, double noise_variance);

    void set_channel(const std::vector<gr_complex>& channel);
    void set_noise_variance(double noise_variance);

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    void take_csi(const pmt::pmt_t& message);

    int d_rx;
    int d_tx;
    std::mutex d_mutex;
    detector d_detector;
    std::vector<gr_complex> d_channel;
    double d_noise_variance;
    std::vector<gr_complex> d_received;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::mimo
