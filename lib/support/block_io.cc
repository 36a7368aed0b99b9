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

pmt::pmt_t time_tuple(device_time time)
{
    return pmt::make_tuple(pmt::from_uint64(std::max<std::int64_t>(time.seconds, 0)),
                           pmt::from_double(time.fraction));
}

std::optional<device_time> read_time_tuple(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2 ||
        !pmt::is_real(pmt::tuple_ref(value, 1))) {
        return std::nullopt;
    }
    const pmt::pmt_t seconds = pmt::tuple_ref(value, 0);
    const double fraction = pmt::to_double(pmt::tuple_ref(value, 1));
    if (!(std::abs(fraction) < 1e9) || !(pmt::is_uint64(seconds) || pmt::is_integer(seconds))) {
        return std::nullopt;
    }
    return device_time{pmt::is_integer(seconds)
                           ? pmt::to_long(seconds)
                           : static_cast<std::int64_t>(pmt::to_uint64(seconds)),
                       fraction};
}

pmt::pmt_t make_dict(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : entries) {
        dict = pmt::dcons(pmt::cons(pmt::intern(key), value), dict);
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
