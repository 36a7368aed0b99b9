// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/ordered_workers.h"

#include <algorithm>
#include <utility>

namespace gr::mimo {

ordered_workers::ordered_workers(int threads) : d_most_waiting(std::size_t{8} * threads)
{
    for (int thread = 0; thread < threads; ++thread) {
        d_threads.emplace_back([this] { serve(); });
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

void ordered_workers::submit(job work)
{
    std::unique_lock lock(d_mutex);
    d_concluded.wait(lock, [this] { return d_entries.size() < d_most_waiting; });
    d_entries.push_back({std::move(work), {}});
    d_submitted.notify_one();
}

void ordered_workers::conclude(conclusion last)
{
    std::unique_lock lock(d_mutex);
    d_concluded.wait(lock, [this] { return d_entries.size() < d_most_waiting; });
    d_entries.push_back({{}, std::move(last), true});
    conclude_due(lock);
}

void ordered_workers::conclude_due(std::unique_lock<std::mutex>& lock)
{
    if (std::exchange(d_concluding, true)) {
        return;
    }
    for (; !d_entries.empty() && d_entries.front().conclude; d_entries.pop_front()) {
        const conclusion& due = d_entries.front().conclude;
        lock.unlock();
        due();
        lock.lock();
    }
    d_concluding = false;
    // A submitter that woke for every job would keep pushing the workers off their cores.
    if (2 * d_entries.size() <= d_most_waiting) {
        d_concluded.notify_all();
    }
}

void ordered_workers::drain()
{
    std::unique_lock lock(d_mutex);
    d_concluded.wait(lock, [this] { return d_entries.empty(); });
}

void ordered_workers::serve()
{
    std::unique_lock lock(d_mutex);
    while (!d_stopping) {
        const auto next = std::find_if(
            d_entries.begin(), d_entries.end(), [](const entry& each) { return !each.taken; });
        if (next == d_entries.end()) {
            d_submitted.wait(lock);
            continue;
        }
        // A deque keeps references valid while its ends change.
        entry& own = *next;
        own.taken = true;
        lock.unlock();
        conclusion last = std::exchange(own.work, {})();
        lock.lock();
        own.conclude = std::move(last);
        conclude_due(lock);
    }
}

} // namespace gr::mimo
