// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/hbkf/tracker_block.h>

#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::mimo::hbkf {

tracker_block::sptr
tracker_block::make(const tracker_config& config, int rx, int tx, const std::string& reset_tag)
{
    return gnuradio::make_block_sptr<tracker_block>(config, rx, tx, reset_tag);
}

tracker_block::tracker_block(const tracker_config& config,
                             int rx,
                             int tx,
                             const std::string& reset_tag)
    : gr::sync_block("hbkf_tracker", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
      d_tracker(config),
      d_reset_tag(pmt::intern(reset_tag))
{
    require_range("rx", rx, 1, max_antennas);
    require_range("tx", tx, 1, max_antennas);
    d_seen.rx = rx;
    d_seen.tx = tx;
    d_seen.values.resize(config.carriers.size() * rx * tx);

    const int matrix_bytes = rx * tx * static_cast<int>(sizeof(gr_complex));
    const int variance_bytes = config.fft_size * static_cast<int>(sizeof(float));
    set_input_signature(
        io_signature::make(1, 1, static_cast<int>(config.carriers.size()) * matrix_bytes));
    set_output_signature(
        io_signature::makev(1, 2, {config.fft_size * matrix_bytes, variance_bytes}));
}

int tracker_block::work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    const auto* observed = static_cast<const gr_complex*>(inputs[0]);
    for (std::size_t item = 0; item < static_cast<std::size_t>(count); ++item) {
        get_tags_in_window(d_tags, 0, item, item + 1, d_reset_tag);
        if (!d_tags.empty()) {
            d_tracker.reset();
        }
        std::copy_n(
            observed + item * d_seen.values.size(), d_seen.values.size(), d_seen.values.begin());
        const estimate& result = d_tracker.update(d_seen);
        if (result.stray_delay && !std::exchange(d_warned, true)) {
            d_logger->warn("a path near a delay of {:.0f} samples lies outside the taps",
                           *result.stray_delay);
        }
        std::copy(result.response.begin(),
                  result.response.end(),
                  static_cast<gr_complex*>(outputs[0]) + item * result.response.size());
        if (outputs.size() > 1) {
            std::copy(result.variance.begin(),
                      result.variance.end(),
                      static_cast<float*>(outputs[1]) + item * result.variance.size());
        }
    }
    return count;
}

} // namespace gr::mimo::hbkf
