// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pdu_metadata.h"

#include "support/block_io.h"
#include "waveform/frame_modulator.h"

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

namespace {

//! The keys of a mode that a receiver wrote, and that no program has written again.
//!
//! A dictionary is a list with its newest key in front, and a receiver puts "received_mode" there.
//! A copy through Python loses that order. Only a changed value then shows a program's hand, and
//! the mode counts as the program left it.
class inherited_mode
{
public:
    explicit inherited_mode(pmt::pmt_t metadata) : d_metadata(std::move(metadata))
    {
        const pmt::pmt_t mode = metadata_entry(d_metadata, mark);
        if (!pmt::is_symbol(mode)) {
            return;
        }
        d_words = ":" + pmt::symbol_to_string(mode) + ":";
        d_in_order = !is_newer("clipping") && !is_newer("sro_ppm"); // which no program rewrites
        d_untouched = !differs("streams") && !differs("constellation") && !differs("code_rate") &&
                      !differs("training_interval");
    }

    bool holds(const char* key) const
    {
        return d_in_order ? !is_newer(key) && !differs(key) : d_untouched;
    }

private:
    static constexpr const char* mark = "received_mode";

    bool differs(const char* key) const
    {
        const pmt::pmt_t value = metadata_entry(d_metadata, key);
        return !pmt::is_null(value) &&
               d_words.find(":" + pmt::write_string(value) + ":") == std::string::npos;
    }

    bool is_newer(const char* key) const
    {
        const pmt::pmt_t keys = pmt::dict_keys(d_metadata);
        const pmt::pmt_t from_key = pmt::memq(pmt::intern(key), keys);
        return pmt::is_pair(from_key) && pmt::is_pair(pmt::memq(pmt::intern(mark), from_key));
    }

    pmt::pmt_t d_metadata;
    std::string d_words;
    bool d_in_order = false;
    bool d_untouched = false;
};

} // namespace

std::optional<mode_change> read_mode(const pmt::pmt_t& metadata)
{
    const inherited_mode inherited(metadata);
    const auto asked = [&](const char* key) {
        return inherited.holds(key) ? pmt::PMT_NIL : metadata_entry(metadata, key);
    };
    mode_change change;
    for (const auto& [key, count] : {std::pair("streams", &change.streams),
                                     std::pair("training_interval", &change.training_interval)}) {
        if (const pmt::pmt_t value = asked(key); pmt::is_integer(value)) {
            *count = static_cast<int>(std::clamp(pmt::to_long(value), -1000L, 1000L));
        } else if (!pmt::is_null(value)) {
            return std::nullopt;
        }
    }
    for (const auto& [key, name] : {std::pair("constellation", &change.constellation),
                                    std::pair("code_rate", &change.code_rate)}) {
        if (const pmt::pmt_t value = asked(key); pmt::is_symbol(value)) {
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

frame_mode changed(const frame_modulator& modulator, const mode_change& change)
{
    const frame_mode mode = modulator.mode().value_or(frame_mode{});
    return {change.streams.value_or(mode.streams),
            change.constellation.value_or(mode.constellation),
            change.code_rate.value_or(mode.code_rate),
            change.training_interval.value_or(mode.training_interval)};
}

} // namespace gr::mimo
