// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/block_io.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <chrono>
#include <thread>

namespace gr::mimo {

bool input_ends_within(const gr::block& block, int items)
{
    const auto detail = block.detail();
    for (int input = 0; input < detail->ninputs(); ++input) {
        const auto reader = detail->input(input);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() <= items) {
            return true;
        }
    }
    return false;
}

void await_delivery(gr::block& block, const pmt::pmt_t& port)
{
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(2);
    for (auto rest = block.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto listener = global_block_registry.block_lookup(pmt::car(pmt::car(rest)));
        while (listener->nmsgs(pmt::cdr(pmt::car(rest))) > 0 &&
               std::chrono::steady_clock::now() < deadline) {
            std::this_thread::sleep_for(std::chrono::microseconds(200));
        }
    }
}

pmt::pmt_t make_dict(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : entries) {
        dict = pmt::dict_add(dict, pmt::intern(key), value);
    }
    return dict;
}

pmt::pmt_t
array_pdu(const pmt::pmt_t& metadata, span<const gr_complex> values, span<const int> shape)
{
    pmt::pmt_t sizes = pmt::make_vector(shape.size(), pmt::PMT_NIL);
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
        pmt::vector_set(sizes, axis, pmt::from_long(shape[axis]));
    }
    return pmt::cons(pmt::dict_add(metadata, pmt::intern("shape"), pmt::to_tuple(sizes)),
                     pmt::init_c32vector(values.size(), values.data()));
}

} // namespace gr::mimo
