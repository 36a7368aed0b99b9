// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/mimo/span.h>

#include <map>
#include <memory>
#include <mutex>

namespace gr::mimo {

//! GNU Radio's FFT, borrowed from a store that the process keeps. Making one takes as long as
//! decoding several frames, because it reads and writes FFTW's wisdom file.
template <bool Forward>
class borrowed_fft
{
public:
    explicit borrowed_fft(int size) : d_size(size)
    {
        store& shared = the_store();
        std::unique_lock lock(shared.mutex);
        d_entry = shared.idle.extract(size);
        lock.unlock();
        if (!d_entry) {
            plans fresh;
            d_entry = fresh.extract(fresh.emplace(size, std::make_unique<plan>(size)));
        }
    }
    borrowed_fft(const borrowed_fft&) = delete;
    borrowed_fft& operator=(const borrowed_fft&) = delete;
    ~borrowed_fft()
    {
        store& shared = the_store();
        const std::scoped_lock lock(shared.mutex);
        shared.idle.insert(std::move(d_entry));
    }

    span<gr_complex> input() { return {d_entry.mapped()->get_inbuf(), d_size}; }
    //! Transforms the input, without scaling.
    span<const gr_complex> run()
    {
        d_entry.mapped()->execute();
        return {d_entry.mapped()->get_outbuf(), d_size};
    }

private:
    using plan = gr::fft::fft<gr_complex, Forward>;
    using plans = std::multimap<int, std::unique_ptr<plan>>;

    struct store {
        std::mutex mutex;
        plans idle;
    };

    //! It is never destroyed: a plan cannot be, once GNU Radio's own statics have gone.
    static store& the_store()
    {
        static store& shared = *new store;
        return shared;
    }

    std::size_t d_size;
    typename plans::node_type d_entry;
};

using forward_fft = borrowed_fft<true>;
using inverse_fft = borrowed_fft<false>;

} // namespace gr::mimo
