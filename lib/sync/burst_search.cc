// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/burst_search.h"

namespace gr::mimo::sync {

std::optional<burst> burst_search::find_near(const sample_buffer& buffer,
                                             span<const int> streams,
                                             std::int64_t start,
                                             std::int64_t end,
                                             double least)
{
    const std::int64_t first = std::max(start - shape().length - shape().period, buffer.begin());
    sample_buffer part(static_cast<int>(streams.size()), 2 * latency());
    part.append_zeros(end - first + latency());
    for (int antenna = 0; antenna < part.streams(); ++antenna) {
        const auto own = buffer.read(streams[antenna], first, end - first);
        std::copy(own.begin(), own.end(), part.write(antenna, 0, end - first).begin());
    }
    restart(0);
    std::optional<burst> nearest;
    while (const auto peak = next(part)) {
        std::optional<burst> found = peak->strength < least ? std::nullopt : match(part, *peak);
        if (!found || found->start < -shape().delay_spread ||
            first + found->start + shape().length > end) {
            continue;
        }
        found->start += first;
        if (!nearest || std::abs(found->start - start) < std::abs(nearest->start - start)) {
            nearest = std::move(found);
        }
    }
    return nearest;
}

} // namespace gr::mimo::sync
