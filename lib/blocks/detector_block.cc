// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/detection/detector_block.h>

#include "support/block_io.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::mimo {

detector_block::sptr
detector_block::make(const detector_config& config, int rx, int tx, double noise_variance)
{
    return gnuradio::make_block_sptr<detector_block>(config, rx, tx, noise_variance);
}

detector_block::detector_block(const detector_config& config, int rx, int tx, double noise_variance)
    : gr::sync_block("mimo_detector", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
      d_rx(rx),
      d_tx(tx),
      d_detector(config),
      d_noise_variance(noise_variance)
{
    require_range("rx", rx, 1, max_antennas);
    require_range("tx", tx, 1, max_antennas);
    set_channel(std::vector<gr_complex>(static_cast<std::size_t>(rx) * tx));
    set_input_signature(io_signature::make(rx, rx, sizeof(gr_complex)));
    set_output_signature(
        io_signature::make(1, 1, tx * d_detector.bits() * static_cast<int>(sizeof(float))));
    message_port_register_in(pmt::intern("csi"));
    set_msg_handler(pmt::intern("csi"), [this](const pmt::pmt_t& message) { take_csi(message); });
}

void detector_block::set_channel(const std::vector<gr_complex>& channel)
{
    const std::scoped_lock lock(d_mutex);
    d_detector.set_channel(channel, d_rx, d_tx, d_noise_variance);
    d_channel = channel;
}

void detector_block::set_noise_variance(double noise_variance)
{
    const std::scoped_lock lock(d_mutex);
    d_detector.set_channel(d_channel, d_rx, d_tx, noise_variance);
    d_noise_variance = noise_variance;
}

void detector_block::take_csi(const pmt::pmt_t& message)
{
    try {
        require(pmt::is_pair(message) && pmt::is_c32vector(pmt::cdr(message)),
                "it is not a complex PDU");
        set_channel(pmt::c32vector_elements(pmt::cdr(message)));
        const pmt::pmt_t noise =
            pmt::dict_ref(pmt::car(message), pmt::intern("noise_variance"), pmt::PMT_NIL);
        if (pmt::is_number(noise)) {
            set_noise_variance(pmt::to_double(noise));
        }
    } catch (const std::logic_error& error) {
        d_logger->warn("ignored a channel: {:s}", error.what());
    }
}

int detector_block::work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    get_tags_in_window(d_tags, 0, 0, count, pmt::intern("csi"));
    for (const gr::tag_t& tag : d_tags) {
        if (const auto offset = static_cast<int>(tag.offset - nitems_read(0)); offset == 0) {
            take_csi(tag.value);
        } else {
            count = std::min(count, offset);
        }
    }
    d_received.clear();
    for (const auto& antenna : stream_spans<const gr_complex>(inputs, count)) {
        d_received.insert(d_received.end(), antenna.begin(), antenna.end());
    }
    const std::scoped_lock lock(d_mutex);
    d_detector.detect(d_received,
                      {},
                      {static_cast<float*>(outputs[0]),
                       static_cast<std::size_t>(count) * d_tx * d_detector.bits()});
    return count;
}

} // namespace gr::mimo
