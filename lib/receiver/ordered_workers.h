// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::mimo {

//! Runs jobs side by side, and then their conclusions one at a time, in the order of submission.
class ordered_workers
{
public:
    using conclusion = std::function<void()>;
    using job = std::function<conclusion()>;

    explicit ordered_workers(int threads);
    ~ordered_workers();

    //! Waits while the workers are far behind.
    void submit(job work);
    //! Runs `last` in its turn: at once and on this thread, if no job is waiting.
    void conclude(conclusion last);
    void drain();

private:
    struct entry {
        job work;
        conclusion conclude;
        bool taken = false;
    };

    void serve();
    //! Runs the conclusions that are due, unless another thread is at that.
    void conclude_due(std::unique_lock<std::mutex>& lock);

    std::size_t d_most_waiting;
    std::mutex d_mutex;
    std::condition_variable d_submitted;
    std::condition_variable d_concluded;
    std::deque<entry> d_entries;
    bool d_concluding = false;
    bool d_stopping = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::mimo
