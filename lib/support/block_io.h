// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"

#include <gnuradio/block.h>
#include <gnuradio/mimo/link/frame.h>
#include <gnuradio/mimo/span.h>

#include <initializer_list>

namespace gr::mimo {

//! The first `count` items of each of a block's stream buffers, from `skip` on.
template <typename T, typename Pointers>
scratch<span<T>> stream_spans(const Pointers& buffers, int count, int skip = 0)
{
    scratch<span<T>> spans;
    spans.reserve(buffers.size());
    for (auto* buffer : buffers) {
        spans.emplace_back(static_cast<T*>(buffer) + skip, count - skip);
    }
    return spans;
}

//! True once some input of `block` will never hold more than `items` items.
bool input_ends_within(const gr::block& block, int items);

//! Waits, for two seconds at most, until the listeners on `port` have taken their messages.
//! A block that hears that its sender is done drops whatever it has not yet handled.
void await_delivery(gr::block& block, const pmt::pmt_t& port);

//! The value of UHD's "rx_time" and "tx_time" tags, and back.
pmt::pmt_t time_tuple(device_time time);
std::optional<device_time> read_time_tuple(const pmt::pmt_t& value);

//! The keys must differ.
pmt::pmt_t make_dict(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries);

//! A PDU of complex `values`, with their `shape` added to `metadata`.
pmt::pmt_t
array_pdu(const pmt::pmt_t& metadata, span<const gr_complex> values, span<const int> shape);

} // namespace gr::mimo
