// SPDX-License-Identifier: GPL-3.0-or-later
#include "emission.h"

#include <SoapySDR/Logger.hpp>
#include <fcntl.h>
#include <sys/mman.h>

#include <atomic>
#include <cmath>

namespace gr::mimo::virtual_radio {
namespace {

constexpr std::int64_t ring_samples = 1 << 21;
constexpr std::int64_t ring_runs = 1 << 14;
static_assert(most_queued + most_unread < ring_samples);
static_assert(std::atomic<std::int64_t>::is_always_lock_free);

descriptor create_file(const std::string& path, std::size_t size)
{
    descriptor file(::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    check_call(file.is_open() && file.lock(LOCK_EX), path);
    // Memory that ran out later would end the process with a bus error.
    errno = ::posix_fallocate(file.number(), 0, static_cast<off_t>(size));
    check_call(errno == 0, path);
    return file;
}

} // namespace

//! Samples that follow each other without a pause or a retune.
struct emission::run {
    tuning tuned;
    std::int64_t tick;
    std::int64_t position; //!< of the first among all that were written
    std::atomic<std::int64_t> count;

    std::int64_t end_time() const { return tuned.time(tick + count); }
};

//! A new file is all zeros, which is an emission with no runs.
struct emission::header {
    std::atomic<std::int64_t> closed_at;
    std::atomic<std::int64_t> run_count;
    std::array<run, ring_runs> runs;

    run& at(std::int64_t index) { return runs[static_cast<std::size_t>(index) % ring_runs]; }
};

std::size_t emission::file_size(int channels)
{
    return sizeof(header) + 2 * sizeof(std::int16_t) * ring_samples * channels;
}

emission::emission(descriptor file, int channels, bool writable)
    : d_file(std::move(file)),
      d_channels(channels),
      d_writable(writable),
      d_header(static_cast<header*>(::mmap(nullptr,
                                           file_size(channels),
                                           PROT_READ | (writable ? PROT_WRITE : 0),
                                           MAP_SHARED | MAP_POPULATE,
                                           d_file.number(),
                                           0)))
{
    check_call(d_header != MAP_FAILED, "shared memory");
}

emission::emission(const std::string& path, int channels)
    : emission(create_file(path, file_size(channels)), channels, true)
{
}

std::unique_ptr<emission> emission::open(const std::string& path)
{
    descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    for (int channels = 1; channels <= most_channels; ++channels) {
        if (static_cast<std::size_t>(file.status().st_size) == file_size(channels)) {
            return std::make_unique<emission>(std::move(file), channels, false);
        }
    }
    return nullptr;
}

emission::~emission()
{
    if (d_writable) {
        d_header->closed_at = air_time();
    }
    ::munmap(d_header, file_size(d_channels));
}

std::int16_t* emission::ring(int channel) const
{
    return reinterpret_cast<std::int16_t*>(d_header + 1) + 2 * ring_samples * channel;
}

void emission::append(const tuning& tuned,
                      std::int64_t tick,
                      const void* const* samples,
                      std::int64_t count,
                      bool integers)
{
    for (std::int64_t done = 0; done < count;) {
        const std::int64_t place = (d_written + done) % ring_samples;
        const std::int64_t piece = std::min(count - done, ring_samples - place);
        for (int channel = 0; channel < d_channels; ++channel) {
            std::int16_t* target = ring(channel) + 2 * place;
            if (integers) {
                std::copy_n(static_cast<const std::int16_t*>(samples[channel]) + 2 * done,
                            2 * piece,
                            target);
            } else {
                const float* parts = static_cast<const float*>(samples[channel]) + 2 * done;
                std::transform(
                    parts, parts + 2 * piece, target, [](float part) { return quantised(part); });
            }
        }
        done += piece;
    }
    const std::int64_t runs = d_header->run_count;
    if (run& last = d_header->at(runs - 1); last.tuned == tuned && last.tick + last.count == tick) {
        last.count += count;
    } else {
        run& next = d_header->at(runs);
        next.tuned = tuned;
        next.tick = tick;
        next.position = d_written;
        next.count = count;
        ++d_header->run_count;
    }
    d_written += count;
}

//! `shift` is in cycles per sample, and its phase is zero at tick zero.
void emission::add_ring(int channel,
                        std::int64_t position,
                        double shift,
                        std::int64_t tick,
                        span<gr_complex> target) const
{
    const std::int16_t* parts = ring(channel);
    const auto sample = [&](std::size_t n) {
        const std::size_t place = (static_cast<std::size_t>(position) + n) % ring_samples;
        return gr_complex(parts[2 * place], parts[2 * place + 1]) * (1 / full_scale);
    };
    if (shift == 0) {
        for (std::size_t n = 0; n < target.size(); ++n) {
            target[n] += sample(n);
        }
        return;
    }
    const auto cycles =
        static_cast<double>(std::fmod(static_cast<long double>(shift) * tick, 1.0L));
    const std::complex<double> step = std::polar(1.0, 2 * M_PI * shift);
    std::complex<double> phasor = std::polar(1.0, 2 * M_PI * cycles);
    for (std::size_t n = 0; n < target.size(); ++n, phasor *= step) {
        target[n] += sample(n) * static_cast<gr_complex>(phasor);
    }
}

int emission::add_to(span<const span<gr_complex>> antennas,
                     double frequency,
                     double rate,
                     std::int64_t tick)
{
    const tuning listener{rate, {}};
    const std::int64_t runs = d_header->run_count;
    // The last run may yet grow, so it is never left behind.
    d_first_run = std::max(d_first_run, runs - ring_runs + 1);
    while (d_first_run + 1 < runs && d_header->at(d_first_run).end_time() <= listener.time(tick)) {
        ++d_first_run;
    }
    std::int64_t end = tick + static_cast<std::int64_t>(antennas[0].size());
    if (const std::int64_t closed = d_header->closed_at; closed != 0) {
        end = std::min(end, listener.tick(closed));
    }

    bool heard = false;
    for (std::int64_t index = d_first_run; index < runs; ++index) {
        const run& sent = d_header->at(index);
        if (sent.tuned.time(sent.tick) >= listener.time(end)) {
            break;
        }
        const std::int64_t first = std::max(tick, sent.tick);
        const std::int64_t count = std::min(end, sent.tick + sent.count) - first;
        for (int channel = 0; channel < d_channels; ++channel) {
            const double shift = (sent.tuned.frequencies[channel] - frequency) / rate;
            if (std::abs(shift) >= 0.5) {
                continue;
            }
            if (sent.tuned.rate == rate && count > 0) {
                add_ring(channel,
                         sent.position + first - sent.tick,
                         shift,
                         first,
                         antennas[channel].subspan(first - tick, count));
                heard = true;
            } else if (sent.tuned.rate != rate && !std::exchange(d_warned, true)) {
                SoapySDR::logf(SOAPY_SDR_WARNING,
                               "a transmitter at %.9g samples per second is not heard by this "
                               "receiver at %.9g",
                               sent.tuned.rate,
                               rate);
            }
        }
    }
    return heard ? d_channels : 0;
}

bool emission::finished_before(std::int64_t time) const
{
    if (const std::int64_t closed = d_header->closed_at; closed != 0) {
        return closed < time;
    }
    const std::int64_t runs = d_header->run_count;
    return (runs == 0 || d_header->at(runs - 1).end_time() < time) &&
           d_file.lock(LOCK_SH | LOCK_NB);
}

} // namespace gr::mimo::virtual_radio
