// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <deque>
#include <memory>
#include <mutex>

namespace gr::mimo {

//! What `make()` gives for a `key`, shared among all threads. Each place that calls this keeps its
//! last few results, since a table may take as long to make as several frames take to decode.
template <typename Key, typename Make>
auto remembered(const Key& key, const Make& make)
{
    using pointer = std::shared_ptr<const decltype(make())>;
    constexpr std::size_t most_kept = 32;
    struct store {
        std::mutex mutex;
        std::deque<std::pair<Key, pointer>> known;
    };
    static store& shared = *new store; // a thread may still use it while the process ends

    const std::scoped_lock lock(shared.mutex);
    for (const auto& [own, value] : shared.known) {
        if (own == key) {
            return value;
        }
    }
    pointer value = std::make_shared<decltype(make())>(make());
    if (shared.known.size() == most_kept) {
        shared.known.pop_front();
    }
    shared.known.emplace_back(key, value);
    return value;
}

} // namespace gr::mimo
