// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

#include <cstdint>

//! \file
//! The coded header and payload of a frame, as docs/frame-format.md defines them.
//!
//! An encoder fills all of `sent`, at least the coded size, by repeating the
//! codeword. Its decoder takes the LLRs of as many of those bits as were received.

namespace gr::mimo {

//! The format that a link sends unless it asks for another. Releases that add one keep this.
constexpr int frame_format_version = 1;
//! The formats from 1 to this one are decoded.
constexpr int latest_format_version = 3;
constexpr int max_payload_bytes = 65536;
constexpr int payload_check_bytes = 4;
constexpr int longest_training_interval = 64;

struct frame_header {
    int version = frame_format_version;
    int symbol_bits = 2;       //!< of the payload's constellation
    int payload_bytes = 1;     //!< 1 to max_payload_bytes
    int sequence = 0;          //!< counts frames, modulo 65,536
    int streams = 1;           //!< from format 2 on: 1 to 4
    int code_rate = 0;         //!< likewise: 0 to 3 for 1/2, 2/3, 3/4 and 5/6
    int training_interval = 0; //!< format 3: as frame_mode has it
    bool precoded = false;     //!< format 3: the payload has passed a precoder
};

enum class frame_status : std::uint8_t {
    ok,
    bad_checksum,    //!< the header held and the payload did not
    bad_header,      //!< a preamble was found, but no header behind it
    unknown_version, //!< the header held and names another frame format
    cut,             //!< the input ended, or another frame began, before this one's end
    concealed,       //!< parts of a picture were lost, and have been filled in
    receiver_error,  //!< a part of the receiver failed, such as a user's estimator
    unsupported,     //!< the header held, and names a kind of burst that cannot be decoded
};

MIMO_API const char* status_name(frame_status status);

MIMO_API void encode_header(const frame_header& header, span<std::uint8_t> sent);
//! Reads a header of format 1. Returns ok, bad_header or unknown_version, and `header` is valid
//! only with ok.
MIMO_API frame_status decode_header(span<const float> llrs, frame_header& header);
//! The same for a header that lies where, and is as long as, those of format `version`.
MIMO_API frame_status decode_header(int version, span<const float> llrs, frame_header& header);
//! What the code and the repetition add to each of those `llrs`.
MIMO_API void header_extrinsic(int version, span<const float> llrs, span<float> extrinsic);

MIMO_API std::size_t coded_payload_size(int payload_bytes);
MIMO_API void encode_payload(span<const std::uint8_t> payload, span<std::uint8_t> sent);
//! The same for only the bits of `sent` from `start` on.
MIMO_API void
encode_payload(span<const std::uint8_t> payload, span<std::uint8_t> sent, std::size_t start);
//! Fills `payload`, which has the length that the header gave. True if the checksum holds.
MIMO_API bool decode_payload(span<const float> llrs, span<std::uint8_t> payload);
//! What the code and any repetition add to each of those `llrs`.
MIMO_API void payload_extrinsic(span<const float> llrs, int payload_bytes, span<float> extrinsic);

} // namespace gr::mimo
