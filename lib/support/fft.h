// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/mimo/span.h>

#include <map>
#include <memory>
#include <mutex>
#include <set>

namespace gr::mimo {

//! GNU Radio's FFT. Making one is slow, because it reads and writes FFTW's wisdom file. So each
//! thread borrows one of each size from a store that the process keeps.
//!
//! All objects of one size and direction therefore share their buffers on a thread. Neither the
//! input nor the output outlasts another one's use.
template <bool Forward>
class borrowed_fft
{
public:
    explicit borrowed_fft(int size) : d_size(size)
    {
        // FFTW times its algorithms on a size that is new to it, and a running stream cannot wait.
        if (std::unique_lock lock(the_store().mutex); the_store().met.insert(d_size).second) {
            lock.unlock();
            loans().borrow(d_size);
        }
    }

    span<gr_complex> input() { return {own().get_inbuf(), d_size}; }
    //! Transforms the input, without scaling.
    span<const gr_complex> run()
    {
        plan& transform = own();
        transform.execute();
        return {transform.get_outbuf(), d_size};
    }

private:
    using plan = gr::fft::fft<gr_complex, Forward>;
    using plans = std::multimap<std::size_t, std::unique_ptr<plan>>;

    struct store {
        std::mutex mutex;
        plans idle;
        std::set<std::size_t> met;
    };

    //! It is never destroyed: a plan cannot be, once GNU Radio's own statics have gone.
    static store& the_store()
    {
        static store& shared = *new store;
        return shared;
    }

    //! What a thread has borrowed, until it ends.
    struct loans {
        ~loans()
        {
            const std::scoped_lock lock(the_store().mutex);
            the_store().idle.merge(taken);
        }

        plan& borrow(std::size_t size)
        {
            std::unique_lock lock(the_store().mutex);
            auto entry = the_store().idle.extract(size);
            lock.unlock();
            return *(entry ? taken.insert(std::move(entry))
                           : taken.emplace(size, std::make_unique<plan>(size)))
                        ->second;
        }

        plans taken;
    };

    plan& own() const
    {
        thread_local loans thread;
        const auto found = thread.taken.find(d_size);
        return found != thread.taken.end() ? *found->second : thread.borrow(d_size);
    }

    std::size_t d_size;
};

using forward_fft = borrowed_fft<true>;
using inverse_fft = borrowed_fft<false>;

} // namespace gr::mimo
