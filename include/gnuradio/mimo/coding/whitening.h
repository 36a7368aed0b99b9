// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/random.h>
#include <gnuradio/mimo/span.h>

#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace gr::mimo {

//! The bits of the additive scrambler, 1 + x^14 + x^15.
class scrambler
{
public:
    std::uint8_t next()
    {
        const unsigned bit = ((d_state >> 14U) ^ (d_state >> 13U)) & 1U;
        d_state = ((d_state << 1U) | bit) & 0x7FFFU;
        return static_cast<std::uint8_t>(bit);
    }

private:
    unsigned d_state = 0x4A80;
};

//! A fixed random permutation: position i on the air carries coded bit `order[i]`.
inline void fill_interleaver_order(span<std::uint32_t> order)
{
    std::iota(order.begin(), order.end(), 0U);
    splitmix64 random(order.size());
    for (auto count = static_cast<std::uint32_t>(order.size()); count > 1; --count) {
        std::swap(order[count - 1], order[random.below(count)]);
    }
}

inline std::vector<std::uint32_t> interleaver_order(std::size_t size)
{
    std::vector<std::uint32_t> order(size);
    fill_interleaver_order(order);
    return order;
}

} // namespace gr::mimo
