// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/mac_frames.h"

#include "coding/checksum.h"
#include "waveform/wifi/signal_fields.h"

namespace gr::mimo::wifi {
namespace {

constexpr std::uint8_t signature = 0x4E;

std::uint32_t word_at(span<const std::uint8_t> data, std::size_t first)
{
    std::uint32_t word = 0;
    for (std::size_t byte = 4; byte-- > 0;) {
        word = word << 8U | data[first + byte];
    }
    return word;
}

void append_word(std::uint32_t word, byte_string& data)
{
    for (unsigned shift = 0; shift < 32; shift += 8) {
        data.push_back(static_cast<std::uint8_t>(word >> shift));
    }
}

//! Its fields are the mark of the end, a spare bit, the length's two highest bits, and its other
//! twelve.
std::uint32_t delimiter(std::size_t size, bool last)
{
    const auto fields =
        static_cast<std::uint32_t>((last ? 1U : 0U) | (size >> 12U) << 2U | (size & 0xFFFU) << 4U);
    return fields | crc8(fields, 16) << 16U | std::uint32_t{signature} << 24U;
}

//! Reads the delimiters of an aggregate.
struct delimiters {
    span<const std::uint8_t> data;
    bool vht; //!< HT has neither the mark nor the highest bits

    //! The size that one at this place gives, if one holds there.
    std::optional<std::size_t> size_at(std::size_t place) const
    {
        if (place + delimiter_bytes > data.size() || data[place + 3] != signature) {
            return std::nullopt;
        }
        const std::uint32_t word = word_at(data, place);
        const std::size_t size = (word >> 4U & 0xFFFU) | (vht ? word >> 2U & 3U : 0U) << 12U;
        return crc8(word, 16) == data[place + 2] ? std::optional(size) : std::nullopt;
    }

    bool is_end(std::size_t place) const
    {
        return vht && size_at(place) == 0 && (data[place] & 1U);
    }
};

bool frame_holds(span<const std::uint8_t> frame)
{
    const std::size_t size = frame.size() - checksum_bytes;
    return frame.size() > checksum_bytes && crc32(frame.subspan(0, size)) == word_at(frame, size);
}

} // namespace

void append_frame(span<const std::uint8_t> payload, bool in_aggregate, bool lone, byte_string& data)
{
    if (in_aggregate) {
        data.resize(aligned(data.size()));
        append_word(delimiter(payload.size() + checksum_bytes, lone), data);
    }
    data.insert(data.end(), payload.begin(), payload.end());
    append_word(crc32(payload), data);
}

void pad_aggregate(std::size_t size, byte_string& data)
{
    data.resize(std::min(aligned(data.size()), size));
    while (data.size() + delimiter_bytes <= size) {
        append_word(delimiter(0, true), data);
    }
    data.resize(size);
}

std::vector<frame_place> find_frames(span<const std::uint8_t> data, const burst_format& format)
{
    if (!format.aggregate) {
        return {{0, data.size(), frame_holds(data)}};
    }
    constexpr std::size_t shortest_frame = 14; // an acknowledgement; less is only damaged padding
    constexpr std::size_t most_passes = 4;     // over the data, after which it believes each length
    const delimiters marks{data, format.kind == standard::vht};
    std::vector<frame_place> found;
    std::size_t explained = 0;
    std::size_t checked = 0;
    const auto reach = [&](std::size_t place) {
        if (place >= explained + delimiter_bytes + shortest_frame) {
            found.push_back({explained, 0, false});
        }
    };
    std::size_t place = 0;
    while (place < data.size() && !marks.is_end(place) && found.size() + 2 < most_subframes) {
        const std::size_t first = place + delimiter_bytes;
        const std::optional<std::size_t> size = marks.size_at(place);
        if (size == 0) { // a sender spaces its frames with these
            reach(place);
            explained = std::max(explained, first);
        }
        if (!size || *size == 0 || first + *size > data.size()) {
            place = first;
            continue;
        }
        const std::size_t next = aligned(first + *size);
        const bool ok = frame_holds(data.subspan(first, *size));
        checked += *size;
        if (ok || place >= explained) {
            reach(place);
            found.push_back({first, *size, ok});
            explained = next;
        }
        // A damaged frame may hold anything, so it is searched only if its length is in doubt.
        const bool believed = ok || marks.size_at(next) || checked > most_passes * data.size();
        place = believed ? next : first;
    }
    reach(marks.is_end(place) ? place : data.size());
    if (found.empty()) {
        found.push_back({0, 0, false});
    }
    return found;
}

std::optional<std::string> transmitter_address(span<const std::uint8_t> payload)
{
    constexpr std::size_t first = 10;
    constexpr std::size_t size = 6;
    if (payload.size() < first + size) { // as a CTS and an acknowledgement are
        return std::nullopt;
    }
    constexpr unsigned control = 1;
    constexpr unsigned extension = 3;
    constexpr std::uint8_t control_wrapper = 0x74;
    const unsigned type = payload[0] >> 2U & 3U;
    if ((payload[0] & 3U) != 0 || type == extension || payload[0] == control_wrapper) {
        return std::nullopt;
    }
    std::string text;
    for (std::size_t i = 0; i < size; ++i) {
        // In a control frame the group bit says that the scrambler signals the bandwidth.
        const unsigned byte = payload[first + i] & (i == 0 && type == control ? 0xFEU : 0xFFU);
        constexpr const char* digits = "0123456789abcdef";
        text += {digits[byte / 16], digits[byte % 16], ':'};
    }
    text.pop_back();
    return text;
}

} // namespace gr::mimo::wifi
