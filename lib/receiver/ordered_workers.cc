// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/ordered_workers.h"

#include <gnuradio/thread/thread.h>

#include <algorithm>
#include <utility>

namespace gr::mimo {
namespace {

//! For each other thread, so many jobs wait before the submitter runs one. That keeps them busy
//! until it is back.
constexpr std::size_t reserve = 3;
//! For each thread, so many jobs may be under way, or wait behind one that takes long.
constexpr std::size_t most_entries = 6;

} // namespace

ordered_workers::ordered_workers(int threads, std::int64_t size) : d_size(size), d_room(size)
{
    for (int thread = 1; thread < threads; ++thread) {
        d_threads.emplace_back([this, thread] { serve(thread); });
    }
}

ordered_workers::~ordered_workers()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_stopping = true;
    }
    d_submitted.notify_all();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
}

void ordered_workers::await_room(guard& lock, std::int64_t size)
{
    help_until(lock, [&] {
        return d_entries.empty() ||
               (d_entries.size() < most_entries * (d_threads.size() + 1) && size <= d_room);
    });
    d_room -= size;
}

void ordered_workers::submit(std::int64_t size, job work)
{
    guard lock(d_mutex);
    await_room(lock, size);
    d_entries.push_back({std::move(work), {}, size});
    const auto untaken =
        std::count_if(d_entries.begin(), d_entries.end(), std::mem_fn(&entry::waits));
    if (static_cast<std::size_t>(untaken) > reserve * d_threads.size() || !may_take(1, size)) {
        run(d_entries.back(), lock); // whose samples are still in this core's cache
        return;
    }
    lock.unlock();
    if (may_take(d_threads.size(), size)) {
        d_submitted.notify_one();
    } else {
        d_submitted.notify_all();
    }
}

void ordered_workers::conclude(conclusion last)
{
    guard lock(d_mutex);
    await_room(lock, 0);
    d_entries.push_back({{}, std::move(last)});
    conclude_due(lock);
}

void ordered_workers::drain()
{
    guard lock(d_mutex);
    help_until(lock, [this] { return d_entries.empty(); });
}

bool ordered_workers::may_take(std::size_t thread, std::int64_t size) const
{
    // About half of the room goes to jobs that wait.
    return 2 * static_cast<std::int64_t>(thread) * size <= d_size;
}

ordered_workers::entry* ordered_workers::next(std::size_t thread)
{
    const auto found = std::find_if(d_entries.begin(), d_entries.end(), [&](const entry& each) {
        return each.waits() && may_take(thread, each.size);
    });
    return found != d_entries.end() ? &*found : nullptr;
}

void ordered_workers::run(entry& own, guard& lock)
{
    job work = std::exchange(own.work, nullptr);
    lock.unlock();
    conclusion last = std::exchange(work, nullptr)();
    lock.lock();
    own.conclude = std::move(last);
    conclude_due(lock);
}

void ordered_workers::conclude_due(guard& lock)
{
    if (std::exchange(d_concluding, true)) {
        return;
    }
    for (; !d_entries.empty() && d_entries.front().conclude; d_entries.pop_front()) {
        const entry& due = d_entries.front();
        lock.unlock();
        due.conclude();
        lock.lock();
        d_room += due.size;
    }
    d_concluding = false;
    d_concluded.notify_all();
}

void ordered_workers::help_until(guard& lock, const std::function<bool()>& ready)
{
    while (!ready()) {
        if (entry* own = next(0)) {
            run(*own, lock);
        } else {
            d_concluded.wait(lock);
        }
    }
}

void ordered_workers::serve(std::size_t thread)
{
    gr::thread::set_thread_name(gr::thread::get_current_thread_id(), "mimo_decoder");
    guard lock(d_mutex);
    while (!d_stopping) {
        if (entry* own = next(thread)) {
            run(*own, lock);
        } else {
            d_submitted.wait(lock);
        }
    }
}

} // namespace gr::mimo
