// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/maths.h"
#include "waveform/wifi/burst_format.h"

#include <gnuradio/mimo/link/frame.h>
#include <gnuradio/mimo/span.h>

namespace gr::mimo::wifi {

using byte_string = std::vector<std::uint8_t>;

constexpr int checksum_bytes = 4;
constexpr int delimiter_bytes = 4;
//! Four times what a block acknowledgement covers.
constexpr std::size_t most_subframes = 256;

//! Rounds up to where a delimiter may begin.
template <typename Size>
Size aligned(Size bytes)
{
    return divide_up<Size>(bytes, delimiter_bytes) * delimiter_bytes;
}

//! Appends a payload with its checksum, and `in_aggregate` after a delimiter. That of a `lone` VHT
//! frame says that it is the last.
void append_frame(span<const std::uint8_t> payload,
                  bool in_aggregate,
                  bool lone,
                  byte_string& data);
//! Fills a VHT aggregate up to `size` with delimiters that say that it has ended.
void pad_aggregate(std::size_t size, byte_string& data);

//! Where a frame lies in a data field, with its checksum and without its delimiter.
struct frame_place {
    std::size_t first;
    std::size_t size; //!< zero for a stretch in which no delimiter holds
    bool ok;
};

//! The frames of a data field, of which there is at least one. Whatever the delimiters say, it
//! takes time in proportion to the size, and a wrong one hides no frame that follows.
std::vector<frame_place> find_frames(span<const std::uint8_t> data, const burst_format& format);

//! The address of whoever sent a frame, if its kind has one.
std::optional<std::string> transmitter_address(span<const std::uint8_t> payload);

} // namespace gr::mimo::wifi
