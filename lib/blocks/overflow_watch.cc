// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/radio/overflow_watch.h>

#include "support/block_io.h"
#include "support/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

namespace gr::mimo {
namespace {

using seconds = std::chrono::duration<double>;

//! What may be on its way from the radio to the driver's queue.
constexpr double transport_seconds = 0.02;
//! The radio's crystal may be this much slower than the computer's.
constexpr double slowest_crystal = 2e-4;

} // namespace

overflow_watch::sptr overflow_watch::make(int streams, double sample_rate, std::int64_t queue)
{
    require_range("streams", streams, 1, 64);
    return gnuradio::make_block_sptr<overflow_watch>(streams, sample_rate, queue);
}

overflow_watch::overflow_watch(int streams, double sample_rate, std::int64_t queue)
    : gr::sync_block("mimo_overflow_watch",
                     io_signature::make(streams, streams, sizeof(gr_complex)),
                     io_signature::make(streams, streams, sizeof(gr_complex))),
      d_rate(sample_rate),
      d_queue_seconds(static_cast<double>(queue) / sample_rate)
{
    require_range("sample_rate", sample_rate, 1.0, 1e12);
    require(queue >= 0, "queue=", queue, " must not be negative");
    set_tag_propagation_policy(TPP_DONT); // the driver's stamps count on another clock
}

bool overflow_watch::start()
{
    d_last_call.reset();
    return true;
}

void overflow_watch::stamp()
{
    for (int port = 0; port < detail()->noutputs(); ++port) {
        add_item_tag(port, nitems_written(0), pmt::intern("rx_time"), time_tuple(d_time));
        add_item_tag(port, nitems_written(0), pmt::intern("rx_rate"), pmt::from_double(d_rate));
    }
}

int overflow_watch::work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    const auto now = std::chrono::steady_clock::now();
    const double duration = count / d_rate;
    if (const auto last = std::exchange(d_last_call, now)) {
        d_lag =
            std::max(d_lag + (1 - slowest_crystal) * seconds(now - *last).count() - duration, 0.0);
        const double buffered = detail()->input(0)->buffer()->bufsize() / d_rate;
        if (d_lag > d_queue_seconds + buffered + transport_seconds) {
            d_time = d_time.plus(std::exchange(d_lag, 0) - d_queue_seconds - buffered);
            stamp();
        }
    } else {
        d_lag = 0;
        const seconds date = std::chrono::system_clock::now().time_since_epoch();
        d_time = device_time{}.plus(date.count() - duration);
        stamp();
    }
    d_time = d_time.plus(duration);
    for (std::size_t port = 0; port < inputs.size(); ++port) {
        std::copy_n(static_cast<const gr_complex*>(inputs[port]),
                    count,
                    static_cast<gr_complex*>(outputs[port]));
    }
    return count;
}

} // namespace gr::mimo
