// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/framing.h>

#include "coding/checksum.h"
#include "support/require.h"

#include <gnuradio/mimo/coding/convolutional_code.h>
#include <gnuradio/mimo/coding/whitening.h>

#include <algorithm>
#include <array>

namespace gr::mimo {
namespace {

using bytes = std::vector<std::uint8_t>;

constexpr std::size_t header_bytes = 5;
constexpr std::size_t header_check_bytes = 2;
constexpr std::size_t payload_check_bytes = 4;

const convolutional_code& frame_code()
{
    static const convolutional_code code;
    return code;
}

bytes encode_field(span<const std::uint8_t> data, std::size_t check_bytes, std::size_t capacity)
{
    const bytes coded = frame_code().encode(unpack_bits(with_checksum(data, check_bytes)));
    require(capacity >= coded.size(), "capacity=", capacity, " is below ", coded.size(), " bits");

    const auto order = interleaver_order(coded.size());
    scrambler whitening;
    bytes sent(capacity);
    std::size_t place = 0;
    for (std::uint8_t& bit : sent) {
        bit = coded[order[place]] ^ whitening.next();
        place = place + 1 < order.size() ? place + 1 : 0;
    }
    return sent;
}

bool decode_field(span<const float> llrs, std::size_t check_bytes, span<std::uint8_t> data)
{
    std::vector<float> coded(frame_code().coded_size(8 * (data.size() + check_bytes)));
    const auto order = interleaver_order(coded.size());
    scrambler whitening;
    std::size_t place = 0;
    for (const float llr : llrs) {
        coded[order[place]] += (1.0F - 2.0F * static_cast<float>(whitening.next())) * llr;
        place = place + 1 < order.size() ? place + 1 : 0;
    }

    const bytes checked = pack_bits(frame_code().decode(coded));
    std::copy_n(checked.begin(), data.size(), data.begin());
    return with_checksum(data, check_bytes) == checked;
}

} // namespace

const char* status_name(frame_status status)
{
    constexpr std::array names{
        "ok", "bad_checksum", "bad_header", "unknown_version", "cut", "concealed"};
    return names[static_cast<std::size_t>(status)];
}

bytes encode_header(const frame_header& header, std::size_t capacity)
{
    require_range("payload_bytes", header.payload_bytes, 1, max_payload_bytes);
    const auto byte = [](int value) { return static_cast<std::uint8_t>(value); };
    const int length = header.payload_bytes - 1;
    const std::array<std::uint8_t, header_bytes> fields{
        byte(16 * header.version + header.symbol_bits),
        byte(length >> 8),
        byte(length),
        byte(header.sequence >> 8),
        byte(header.sequence)};
    return encode_field(fields, header_check_bytes, capacity);
}

frame_status decode_header(span<const float> llrs, frame_header& header)
{
    std::array<std::uint8_t, header_bytes> fields{};
    if (!decode_field(llrs, header_check_bytes, fields)) {
        return frame_status::bad_header;
    }
    header.version = fields[0] / 16;
    header.symbol_bits = fields[0] % 16;
    header.payload_bytes = 256 * fields[1] + fields[2] + 1;
    header.sequence = 256 * fields[3] + fields[4];
    if (header.version != frame_format_version) {
        return frame_status::unknown_version;
    }
    const int bits = header.symbol_bits;
    return bits == 1 || bits == 2 || bits == 4 || bits == 6 ? frame_status::ok
                                                            : frame_status::bad_header;
}

std::size_t coded_payload_size(int payload_bytes)
{
    require_range("payload_bytes", payload_bytes, 1, max_payload_bytes);
    return frame_code().coded_size(8 * (payload_bytes + payload_check_bytes));
}

bytes encode_payload(span<const std::uint8_t> payload, std::size_t capacity)
{
    return encode_field(payload, payload_check_bytes, capacity);
}

bool decode_payload(span<const float> llrs, span<std::uint8_t> payload)
{
    return decode_field(llrs, payload_check_bytes, payload);
}

} // namespace gr::mimo
