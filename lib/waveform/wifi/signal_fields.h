// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/wifi/burst_format.h"

#include <optional>

namespace gr::mimo::wifi {

//! The bits of a signal field without its tail. The lowest is sent first.
using signal_word = std::uint64_t;
constexpr int legacy_signal_bits = 18;
constexpr int later_signal_bits = 42; //!< of HT-SIG and VHT-SIG-A
constexpr int signal_b_bits = 20;

signal_word legacy_signal(const burst_format& format);
signal_word later_signal(const burst_format& format);
//! VHT-SIG-B, for frames of so many bytes before the padding.
signal_word signal_b(int bytes);
//! The check of the signal fields and of an aggregate's delimiters, over the lowest `bits`.
unsigned crc8(signal_word word, int bits);

//! Each is unset if its check fails, or if the burst could not be as it says. What they return
//! lasts no longer than `longest_burst`.
std::optional<burst_format> read_legacy_signal(signal_word word);
std::optional<burst_format> read_ht_signal(signal_word word, const burst_format& legacy);
std::optional<burst_format> read_vht_signal(signal_word word, const burst_format& legacy);

} // namespace gr::mimo::wifi
