// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/unread_samples.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <pthread.h>

#include <algorithm>
#include <thread>

namespace gr::mimo {
namespace {

//! The last `count` samples that were written to a ring.
std::vector<gr_complex> last_written(gr::buffer& ring, std::size_t count)
{
    const auto* base = reinterpret_cast<const gr_complex*>(ring.base());
    const std::size_t size = ring.bufsize();
    const std::size_t first =
        static_cast<const gr_complex*>(ring.write_pointer()) - base + size - count;
    std::vector<gr_complex> samples(count);
    for (std::size_t n = 0; n < count; ++n) {
        samples[n] = base[(first + n) % size];
    }
    return samples;
}

//! Of the slowest reader.
int unread_count(gr::block_detail& detail)
{
    int most = 0;
    for (int output = 0; output < detail.noutputs(); ++output) {
        const auto buffer = detail.output(output);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        if (buffer->get_mapping_type() != gr::buffer_mapping_type::double_mapped) {
            return 0;
        }
        for (std::size_t index = 0; index < buffer->nreaders(); ++index) {
            // This count, unlike items_available(), leaves out a filter's history.
            const auto behind = static_cast<std::int64_t>(buffer->nitems_written() -
                                                          buffer->reader(index)->nitems_read());
            most = std::max(most, static_cast<int>(behind));
        }
    }
    return most;
}

} // namespace

void unread_samples::resume(const gr::block& block)
{
    const auto detail = block.detail();
    if (detail->nitems_written(0) > 0) {
        clear(); // the buffers were kept
    }
    d_readers.clear();
    for (int output = 0; output < detail->noutputs(); ++output) {
        const auto buffer = detail->output(output);
        for (std::size_t index = 0; index < buffer->nreaders(); ++index) {
            const auto reader = buffer->reader(index)->link()->detail();
            if (clockid_t clock{};
                reader->threaded && pthread_getcpuclockid(reader->thread, &clock) == 0) {
                d_readers.push_back(clock);
            }
        }
    }
}

void unread_samples::save(const gr::block& block)
{
    const auto detail = block.detail();
    const auto runs = [](clockid_t clock) {
        timespec ignored{};
        return clock_gettime(clock, &ignored) == 0;
    };
    // GNU Radio has no other way to tell that a reader is not in the middle of its work().
    for (int waits = 0;
         unread_count(*detail) > 0 && std::any_of(d_readers.begin(), d_readers.end(), runs);
         ++waits) {
        std::this_thread::sleep_for(std::chrono::microseconds(waits < 100 ? 20 : 1000));
    }
    d_readers.clear();
    const int count = unread_count(*detail);
    d_samples.resize(detail->noutputs());
    for (int stream = 0; stream < detail->noutputs() && count > 0; ++stream) {
        const auto saved = last_written(*detail->output(stream), count);
        d_samples[stream].insert(d_samples[stream].begin(), saved.begin(), saved.end());
    }
}

std::size_t unread_samples::take(span<const span<gr_complex>> streams)
{
    const auto count = static_cast<std::ptrdiff_t>(std::min(size(), streams[0].size()));
    for (std::size_t stream = 0; stream < d_samples.size(); ++stream) {
        auto& saved = d_samples[stream];
        std::copy_n(saved.begin(), count, streams[stream].begin());
        saved.erase(saved.begin(), saved.begin() + count);
    }
    return count;
}

} // namespace gr::mimo
