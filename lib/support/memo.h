// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <optional>

namespace gr::mimo {

//! The last few values that were made, by their keys. Any thread may use it.
template <typename Key, typename Value>
class memo
{
public:
    using pointer = std::shared_ptr<const Value>;

    //! Null if the key is not known.
    pointer find(const Key& key)
    {
        const std::scoped_lock lock(d_mutex);
        return known(key);
    }

    //! Returns `value`, or the one that another thread has added first.
    pointer add(const Key& key, pointer value)
    {
        const std::scoped_lock lock(d_mutex);
        if (pointer earlier = known(key)) {
            return earlier;
        }
        if (d_entries.size() == most_kept) {
            d_entries.pop_front();
        }
        d_entries.emplace_back(key, value);
        return value;
    }

private:
    static constexpr std::size_t most_kept = 32;

    pointer known(const Key& key) const
    {
        for (const auto& [own, value] : d_entries) {
            if (own == key) {
                return value;
            }
        }
        return nullptr;
    }

    std::mutex d_mutex;
    std::deque<std::pair<Key, pointer>> d_entries;
};

//! What `make()` gives for a `key`, shared among all threads. Each place that calls this keeps its
//! last few results. A thread that asks for the same key again takes no lock, and none is held
//! during make(), so two threads may run that at once.
template <typename Key, typename Make>
auto remembered(const Key& key, const Make& make)
{
    using value = decltype(make());
    static auto& shared = *new memo<Key, value>; // a thread may still use it while the process ends
    thread_local std::optional<std::pair<Key, std::shared_ptr<const value>>> last;

    if (!last || last->first != key) {
        const auto found = shared.find(key);
        last.emplace(key, found ? found : shared.add(key, std::make_shared<value>(make())));
    }
    return last->second;
}

} // namespace gr::mimo
