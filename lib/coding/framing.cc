// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/framing.h>

#include "coding/bits.h"
#include "coding/checksum.h"
#include "coding/modes.h"

#include <gnuradio/mimo/coding/convolutional_code.h>
#include <gnuradio/mimo/coding/whitening.h>

#include <algorithm>
#include <array>

namespace gr::mimo {
namespace {

//! Each format has added a byte.
constexpr std::size_t header_bytes(int version)
{
    return 4 + version;
}
constexpr std::size_t most_header_bytes = header_bytes(latest_format_version);
constexpr int precoded_flag = 128;
constexpr std::size_t header_check_bytes = 2;

const convolutional_code& frame_code()
{
    static const convolutional_code code;
    return code;
}

//! One period of the scrambler.
span<const std::uint8_t> scrambler_bits()
{
    static const auto bits = [] {
        std::array<std::uint8_t, 32767> period{};
        std::generate(period.begin(), period.end(), [whitening = scrambler()]() mutable {
            return whitening.next();
        });
        return period;
    }();
    return bits;
}

//! Calls visit(first, order, flips, count) on the stretches of a field in which neither its
//! codeword of `size` bits nor the scrambler starts again.
template <typename Visit>
void walk_field(std::size_t size, std::size_t capacity, const Visit& visit, std::size_t start = 0)
{
    // Headers and payloads take turns, and payloads are mostly of one size.
    thread_local std::array<std::vector<std::uint32_t>, 2> orders;
    std::vector<std::uint32_t>& order =
        orders[size <= frame_code().coded_size(8 * (most_header_bytes + header_check_bytes))];
    if (order.size() != size) {
        order.resize(size);
        fill_interleaver_order(order);
    }
    const span<const std::uint8_t> flips = scrambler_bits();
    for (std::size_t first = start; first < capacity;) {
        const std::size_t count =
            std::min({capacity - first, size - first % size, flips.size() - first % flips.size()});
        visit(first, &order[first % size], &flips[first % flips.size()], count);
        first += count;
    }
}

void encode_field(span<const std::uint8_t> data,
                  std::size_t check_bytes,
                  span<std::uint8_t> sent,
                  std::size_t start = 0)
{
    raw_scratch<std::uint8_t> coded(frame_code().coded_size(8 * (data.size() + check_bytes)));
    require(
        sent.size() >= coded.size(), "capacity=", sent.size(), " is below ", coded.size(), " bits");
    frame_code().encode(unpack_bits(with_checksum(data, check_bytes)), coded);
    walk_field(
        coded.size(),
        sent.size(),
        [from = coded.data(), sent](auto first, auto order, auto flips, auto count) {
            std::uint8_t* to = &sent[first];
            const std::uint8_t* bits = from;
            for (std::size_t i = 0; i < count; ++i) {
                to[i] = bits[order[i]] ^ flips[i];
            }
        },
        start);
}

//! The LLRs of a codeword of `bits` input bits, summed over its repetitions in a field.
raw_scratch<float> collect_field(span<const float> llrs, std::size_t bits)
{
    raw_scratch<float> coded(frame_code().coded_size(bits));
    if (llrs.size() < coded.size()) {
        coded.fill(0);
    }
    walk_field(coded.size(), llrs.size(), [&](auto first, auto order, auto flips, auto count) {
        static constexpr float signs[2] = {1, -1};
        const bool repeats = first >= coded.size();
        const float* const from = &llrs[first];
        float* const to = coded.data();
#pragma GCC unroll 4
        for (std::size_t i = 0; i < count; ++i) {
            const float own = signs[flips[i]] * from[i];
            to[order[i]] = repeats ? to[order[i]] + own : own;
        }
    });
    return coded;
}

bool decode_field(span<const float> llrs, std::size_t check_bytes, span<std::uint8_t> data)
{
    raw_scratch<std::uint8_t> bits(8 * (data.size() + check_bytes));
    frame_code().decode(collect_field(llrs, bits.size()), bits);

    const auto checked = pack_bits(bits);
    std::copy_n(checked.begin(), data.size(), data.begin());
    return with_checksum(data, check_bytes) == checked;
}

void field_extrinsic(span<const float> llrs, std::size_t bytes, span<float> extrinsic)
{
    require(extrinsic.size() == llrs.size(), "extrinsic must be as long as llrs");
    raw_scratch<float> coded(frame_code().coded_size(8 * bytes));
    frame_code().posteriors(collect_field(llrs, 8 * bytes), coded);
    walk_field(coded.size(), llrs.size(), [&](auto first, auto order, auto flips, auto count) {
        for (std::size_t i = 0; i < count; ++i) {
            extrinsic[first + i] = (flips[i] ? -1.0F : 1.0F) * coded[order[i]] - llrs[first + i];
        }
    });
}

} // namespace

const char* status_name(frame_status status)
{
    constexpr std::array names{"ok",
                               "bad_checksum",
                               "bad_header",
                               "unknown_version",
                               "cut",
                               "concealed",
                               "receiver_error",
                               "unsupported"};
    return names[static_cast<std::size_t>(status)];
}

void encode_header(const frame_header& header, span<std::uint8_t> sent)
{
    require_range("payload_bytes", header.payload_bytes, 1, max_payload_bytes);
    const auto byte = [](int value) { return static_cast<std::uint8_t>(value); };
    const int length = header.payload_bytes - 1;
    const std::array<std::uint8_t, most_header_bytes> fields{
        byte(16 * header.version + header.symbol_bits),
        byte(length >> 8),
        byte(length),
        byte(header.sequence >> 8),
        byte(header.sequence),
        byte(16 * header.streams + header.code_rate),
        byte(header.training_interval + (header.precoded ? precoded_flag : 0))};
    const bool known = header.version >= 1 && header.version <= latest_format_version;
    encode_field(
        {fields.data(), header_bytes(known ? header.version : 1)}, header_check_bytes, sent);
}

frame_status decode_header(span<const float> llrs, frame_header& header)
{
    return decode_header(1, llrs, header);
}

frame_status decode_header(int version, span<const float> llrs, frame_header& header)
{
    require_range("version", version, 1, latest_format_version);
    std::array<std::uint8_t, most_header_bytes> fields{0, 0, 0, 0, 0, 16}; // one stream, rate 1/2
    if (!decode_field(llrs, header_check_bytes, {fields.data(), header_bytes(version)})) {
        return frame_status::bad_header;
    }
    header.version = fields[0] / 16;
    header.symbol_bits = fields[0] % 16;
    header.payload_bytes = 256 * fields[1] + fields[2] + 1;
    header.sequence = 256 * fields[3] + fields[4];
    header.streams = fields[5] / 16;
    header.code_rate = fields[5] % 16;
    header.training_interval = fields[6] % precoded_flag;
    header.precoded = fields[6] >= precoded_flag;
    if (header.version != version) {
        return frame_status::unknown_version;
    }
    const auto named = [&](const constellation_entry& entry) {
        return entry.bits == header.symbol_bits &&
               (version > 1 || entry.bits <= most_format_1_bits);
    };
    return std::any_of(constellations.begin(), constellations.end(), named) &&
                   header.streams >= 1 && header.streams <= most_streams &&
                   header.code_rate < static_cast<int>(code_rates.size()) &&
                   header.training_interval <= longest_training_interval &&
                   (version < 3 || fields[6] != 0)
               ? frame_status::ok
               : frame_status::bad_header;
}

void header_extrinsic(int version, span<const float> llrs, span<float> extrinsic)
{
    require_range("version", version, 1, latest_format_version);
    field_extrinsic(llrs, header_bytes(version) + header_check_bytes, extrinsic);
}

std::size_t coded_payload_size(int payload_bytes)
{
    require_range("payload_bytes", payload_bytes, 1, max_payload_bytes);
    return frame_code().coded_size(8 * (payload_bytes + payload_check_bytes));
}

void encode_payload(span<const std::uint8_t> payload, span<std::uint8_t> sent)
{
    encode_field(payload, payload_check_bytes, sent);
}

void encode_payload(span<const std::uint8_t> payload, span<std::uint8_t> sent, std::size_t start)
{
    encode_field(payload, payload_check_bytes, sent, start);
}

bool decode_payload(span<const float> llrs, span<std::uint8_t> payload)
{
    return decode_field(llrs, payload_check_bytes, payload);
}

void payload_extrinsic(span<const float> llrs, int payload_bytes, span<float> extrinsic)
{
    require_range("payload_bytes", payload_bytes, 1, max_payload_bytes);
    field_extrinsic(llrs, payload_bytes + payload_check_bytes, extrinsic);
}

} // namespace gr::mimo
