// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pdu_metadata.h"

#include "support/block_io.h"

#include <algorithm>
#include <cmath>

namespace gr::mimo {

pmt::pmt_t metadata_entry(const pmt::pmt_t& metadata, const char* key)
{
    return pmt::is_dict(metadata) ? pmt::dict_ref(metadata, pmt::intern(key), pmt::PMT_NIL)
                                  : pmt::PMT_NIL;
}

std::optional<device_time> read_time(const pmt::pmt_t& value)
{
    std::optional<device_time> time;
    if (pmt::is_real(value)) {
        const double when = pmt::to_double(value);
        time = std::abs(when) < 1e15 ? std::optional(device_time{0, when}) : std::nullopt;
    } else if (pmt::is_pair(value)) {
        time = read_time_tuple(pmt::make_tuple(pmt::car(value), pmt::cdr(value)));
    } else {
        time = read_time_tuple(pmt::is_tuple(value) ? value
                                                    : pmt::make_tuple(value, pmt::from_double(0)));
    }
    const bool sane = time && in_seconds(*time) >= 0 && in_seconds(*time) < 1e15;
    return sane ? std::optional(time->plus(0)) : std::nullopt;
}

std::optional<mode_change> read_mode(const pmt::pmt_t& metadata)
{
    mode_change change;
    if (const pmt::pmt_t streams = metadata_entry(metadata, "streams"); pmt::is_integer(streams)) {
        change.streams = static_cast<int>(std::clamp(pmt::to_long(streams), -1000L, 1000L));
    } else if (!pmt::is_null(streams)) {
        return std::nullopt;
    }
    for (const auto& [key, name] : {std::pair("constellation", &change.constellation),
                                    std::pair("code_rate", &change.code_rate)}) {
        if (const pmt::pmt_t value = metadata_entry(metadata, key); pmt::is_symbol(value)) {
            *name = pmt::symbol_to_string(value);
        } else if (!pmt::is_null(value)) {
            return std::nullopt;
        }
    }
    return change;
}

bool is_paced(const pmt::pmt_t& metadata)
{
    return pmt::eq(metadata_entry(metadata, "paced"), pmt::PMT_T);
}

} // namespace gr::mimo
