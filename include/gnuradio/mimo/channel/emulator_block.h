// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mimo/channel/emulator.h>

#include <mutex>

namespace gr::mimo {
class unread_samples;
}

namespace gr::mimo::channel {

//! The emulator between one stream per transmit antenna and one per receive antenna.
//!
//! With a positive `report_interval`, the port "channel" carries the true path gains at every so
//! many input samples. Tags do not cross the air. The setters may be called while it runs.
class MIMO_API emulator_block : public gr::block
{
public:
    using sptr = std::shared_ptr<emulator_block>;
    static sptr make(const emulator_config& config, std::int64_t report_interval = 0);

    emulator_block(const emulator_config& config, std::int64_t report_interval);

    void set_snr_db(std::optional<double> snr_db);
    void set_cfo(double cfo);
    void set_doppler(double doppler);

    bool start() override;
    bool stop() override;
    void forecast(int count, gr_vector_int& required) override;
    int general_work(int count,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void begin_stream();

    std::mutex d_mutex;
    emulator_config d_config; //!< with what the setters have changed
    std::int64_t d_report_interval;
    std::unique_ptr<emulator> d_emulator;
    bool d_finished = false; //!< the emulator has seen its input end
    bool d_starting = true;
    std::shared_ptr<unread_samples> d_unread;
};

} // namespace gr::mimo::channel
