// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/transmitter.h>

//! \file
//! What the metadata of a PDU may ask of the transmitter.

namespace gr::mimo {

inline double in_seconds(device_time time)
{
    return static_cast<double>(time.seconds) + time.fraction;
}

//! PMT_NIL if the key is absent, or if `metadata` is no dictionary.
pmt::pmt_t metadata_entry(const pmt::pmt_t& metadata, const char* key);
//! Whole seconds and a fraction, as a tuple or a pair, or else seconds as one number.
std::optional<device_time> read_time(const pmt::pmt_t& value);
//! Unset if a key holds the wrong type. The mode in which a receiver heard the PDU asks nothing.
std::optional<mode_change> read_mode(const pmt::pmt_t& metadata);
bool is_paced(const pmt::pmt_t& metadata);

//! The mode of a `modulator` after a `change`.
frame_mode changed(const frame_modulator& modulator, const mode_change& change);

} // namespace gr::mimo
