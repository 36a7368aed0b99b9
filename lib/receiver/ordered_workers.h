// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::mimo {

//! Runs jobs side by side, and then their conclusions one at a time, in the order of submission.
//!
//! The thread that submits them is one of the `threads`. It runs a job itself once the others have
//! enough to do, so that no more threads compete than there are cores.
//!
//! A thread keeps much of the memory that its largest job took. So of jobs that are too large for
//! all threads to have one at once, the same few threads get all.
class ordered_workers
{
public:
    using conclusion = std::function<void()>;
    using job = std::function<conclusion()>;

    //! The jobs that have yet to be concluded have no more than this `size` together.
    ordered_workers(int threads, std::int64_t size);
    ~ordered_workers();

    //! Waits while an early job holds up too many.
    void submit(std::int64_t size, job work);
    //! Runs `last` in its turn: at once and on this thread, if no job is waiting.
    void conclude(conclusion last);
    void drain();

private:
    using guard = std::unique_lock<std::mutex>;

    struct entry {
        job work; //!< empty once a thread has taken it
        conclusion conclude;
        std::int64_t size = 0;

        bool waits() const { return work != nullptr; }
    };

    //! Threads count from the submitter's, which is zero.
    void serve(std::size_t thread);
    bool may_take(std::size_t thread, std::int64_t size) const;
    //! The oldest that waits and that this thread may take, or null.
    entry* next(std::size_t thread);
    //! Runs a job, and then the conclusions that are due.
    void run(entry& own, guard& lock);
    //! Unless another thread is at that.
    void conclude_due(guard& lock);
    //! Runs jobs, or else waits, until it is `ready`.
    void help_until(guard& lock, const std::function<bool()>& ready);
    void await_room(guard& lock, std::int64_t size);

    std::int64_t d_size;
    std::int64_t d_room; //!< that is left of it
    std::mutex d_mutex;
    std::condition_variable d_submitted;
    std::condition_variable d_concluded;
    std::deque<entry> d_entries; //!< whose references last while its ends change
    bool d_concluding = false;
    bool d_stopping = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::mimo
