// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/channel/emulator_block.h>

#include "support/block_io.h"
#include "support/unread_samples.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::mimo::channel {

emulator_block::sptr emulator_block::make(const emulator_config& config,
                                          std::int64_t report_interval)
{
    return gnuradio::make_block_sptr<emulator_block>(config, report_interval);
}

emulator_block::emulator_block(const emulator_config& config, std::int64_t report_interval)
    : gr::block("mimo_channel_emulator", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
      d_config(config),
      d_report_interval(report_interval),
      d_unread(std::make_shared<unread_samples>())
{
    begin_stream();
    set_input_signature(io_signature::make(config.tx, config.tx, sizeof(gr_complex)));
    set_output_signature(io_signature::make(config.rx, config.rx, sizeof(gr_complex)));
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(pmt::intern("channel"));
}

void emulator_block::begin_stream()
{
    const emulator_config& config = d_config;
    d_emulator = std::make_unique<emulator>(config);
    d_finished = false;
    if (d_report_interval != 0) {
        const std::vector<int> shape{static_cast<int>(config.delays.size()), config.rx, config.tx};
        const pmt::pmt_t delays = pmt::init_f64vector(config.delays.size(), config.delays);
        d_emulator->listen(
            d_report_interval, [this, shape, delays](std::int64_t sample, const auto& gains) {
                const pmt::pmt_t metadata =
                    make_dict({{"sample", pmt::from_long(sample)}, {"delays", delays}});
                message_port_pub(pmt::intern("channel"), array_pdu(metadata, gains, shape));
            });
    }
}

void emulator_block::set_snr_db(std::optional<double> snr_db)
{
    const std::scoped_lock lock(d_mutex);
    d_emulator->set_snr_db(snr_db);
    d_config.snr_db = snr_db;
}

void emulator_block::set_cfo(double cfo)
{
    const std::scoped_lock lock(d_mutex);
    d_emulator->set_cfo(cfo);
    d_config.cfo = cfo;
}

void emulator_block::set_doppler(double doppler)
{
    const std::scoped_lock lock(d_mutex);
    d_emulator->set_doppler(doppler);
    d_config.doppler = doppler;
}

bool emulator_block::start()
{
    d_starting = true;
    return true;
}

bool emulator_block::stop()
{
    d_unread->save(*this);
    return true;
}

void emulator_block::forecast(int /*count*/, gr_vector_int& required)
{
    const bool can_work =
        d_unread->size() > 0 || d_emulator->ready() > 0 || input_ends_within(*this, 0);
    std::fill(required.begin(), required.end(), can_work ? 0 : 1);
}

int emulator_block::general_work(int count,
                                 gr_vector_int& available,
                                 gr_vector_const_void_star& inputs,
                                 gr_vector_void_star& outputs)
{
    const std::scoped_lock lock(d_mutex);
    if (std::exchange(d_starting, false)) {
        d_unread->resume(*this);
    }
    if (d_unread->size() > 0) {
        return static_cast<int>(d_unread->take(stream_spans<gr_complex>(outputs, count)));
    }
    const bool ended = input_ends_within(*this, 0);
    const int taken = std::min(count, *std::min_element(available.begin(), available.end()));
    if (ended) {
        d_emulator->finish();
        d_finished = true;
    } else if (taken > 0 && d_emulator->ready() < (d_finished ? 1 : count)) {
        if (d_finished) {
            begin_stream(); // another run
        }
        d_emulator->push(stream_spans<const gr_complex>(inputs, taken));
        consume_each(taken);
    }
    const auto produced = static_cast<int>(std::min<std::int64_t>(count, d_emulator->ready()));
    if (ended && produced == 0) {
        await_delivery(*this, pmt::intern("channel"));
        return WORK_DONE;
    }
    d_emulator->pull(stream_spans<gr_complex>(outputs, produced));
    return produced;
}

} // namespace gr::mimo::channel
