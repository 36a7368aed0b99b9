// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/signal_fields.h"

#include "support/maths.h"

#include <bitset>

namespace gr::mimo::wifi {
namespace {

//! Some bits of a word.
struct part {
    int first;
    int count = 1;

    int of(signal_word word) const
    {
        return static_cast<int>((word >> first) & ((1U << count) - 1));
    }
    signal_word operator()(int value) const { return static_cast<signal_word>(value) << first; }
};

namespace l_sig {
constexpr part rate{0, 4};
constexpr part length{5, 12};
constexpr part parity{17};
constexpr std::array rates{0b1011, 0b1111, 0b1010, 0b1110, 0b1001, 0b1101, 0b1000, 0b1100};
} // namespace l_sig

namespace ht_sig {
constexpr part mcs{0, 7};
constexpr part wide{7};
constexpr part length{8, 16};
constexpr part smoothing{24};
constexpr part not_sounding{25};
constexpr part reserved{26};
constexpr part aggregate{27};
constexpr part added_streams{28, 2};
constexpr part ldpc{30};
constexpr part short_prefix{31};
constexpr part extension{32, 2};
} // namespace ht_sig

namespace vht_sig {
constexpr part width{0, 2};
constexpr part space_time{3};
constexpr part group{4, 6};
constexpr part streams{10, 3}; //!< less one; with several users, each one's own follow each other
constexpr part short_prefix{24};
constexpr part spare_symbol{25}; //!< the duration was rounded up by a whole short symbol
constexpr part ldpc{26};
constexpr part extra_symbol{27};
constexpr part mcs{28, 4};
constexpr signal_word reserved = 1U << 2U | 1U << 23U | signal_word{1} << 33U;
//! The groups of a single user. All others have several.
constexpr int to_an_access_point = 0;
constexpr int to_a_station = 63;
} // namespace vht_sig

constexpr part later_check{34, 8};

bool check_holds(signal_word word)
{
    return static_cast<int>(crc8(word, later_check.first)) == later_check.of(word);
}

bool is_odd(signal_word word)
{
    return std::bitset<legacy_signal_bits>(word).count() % 2 == 1;
}

std::optional<burst_format> refused(burst_format format, const char* reason)
{
    format.unsupported = reason;
    format.trains_streams = format.bandwidth_mhz == 20 && format.space_time_streams >= 1 &&
                            format.space_time_streams <= most_streams;
    return format;
}

std::optional<burst_format> accepted(burst_format format)
{
    // The legacy field has announced at least as long, unless a check has held by chance.
    const bool plausible =
        format.length() <= std::min(format.duration + long_symbol, longest_burst);
    format.trains_streams = true;
    format.duration = format.length();
    return format.bytes > 0 && plausible ? std::optional(format) : std::nullopt;
}

} // namespace

unsigned crc8(signal_word word, int bits)
{
    // x^8 + x^2 + x + 1, mirrored so that the bit that is sent first is the lowest.
    unsigned state = 0xFF;
    for (int bit = 0; bit < bits; ++bit) {
        state = (state >> 1U) ^ (((state ^ (word >> bit)) & 1U) ? 0xE0U : 0U);
    }
    return state ^ 0xFFU;
}

signal_word legacy_signal(const burst_format& format)
{
    using namespace l_sig;
    // A later burst gives the length of one at 6 Mbit/s that would last as long.
    const signal_word word =
        format.kind == standard::legacy
            ? rate(rates[format.mcs]) | length(format.bytes)
            : rate(rates[0]) |
                  length(3 * divide_up(format.length() - legacy_data_start, long_symbol) - 3);
    return word | parity(is_odd(word));
}

signal_word later_signal(const burst_format& format)
{
    signal_word word = 0;
    if (format.kind == standard::ht) {
        using namespace ht_sig;
        word = mcs(format.mcs_number()) | length(format.bytes) | smoothing(1) | not_sounding(1) |
               reserved(1) | aggregate(format.aggregate) |
               added_streams(format.space_time_streams - format.streams) | ldpc(format.ldpc) |
               short_prefix(format.short_prefix);
    } else {
        using namespace vht_sig;
        word = reserved | group(to_an_access_point) | space_time(format.slots() - 1) |
               streams(format.space_time_streams - 1) | short_prefix(format.short_prefix) |
               spare_symbol(format.short_prefix && format.symbols % 10 == 9) | ldpc(format.ldpc) |
               extra_symbol(format.extra_symbol) | mcs(format.mcs);
    }
    return word | later_check(static_cast<int>(crc8(word, later_check.first)));
}

signal_word signal_b(int bytes)
{
    constexpr part reserved{17, 3};
    return static_cast<signal_word>(divide_up(bytes, 4)) | reserved(0b111);
}

std::optional<burst_format> read_legacy_signal(signal_word word)
{
    using namespace l_sig;
    const auto* const named = std::find(rates.begin(), rates.end(), rate.of(word));
    if (is_odd(word) || named == rates.end() || length.of(word) == 0) {
        return std::nullopt;
    }
    burst_format format;
    format.mcs = static_cast<int>(named - rates.begin());
    format.fit_to(length.of(word));
    format.duration = format.length();
    return format;
}

std::optional<burst_format> read_ht_signal(signal_word word, const burst_format& legacy)
{
    using namespace ht_sig;
    if (!check_holds(word)) {
        return std::nullopt;
    }
    // The numbers from 32 on give each stream its own constellation. These are the first of each
    // count of streams.
    constexpr std::array unequal{32, 33, 39, 53};
    const int number = mcs.of(word);
    burst_format format;
    format.kind = standard::ht;
    format.duration = legacy.duration;
    format.mcs = number % 8;
    format.streams =
        number < unequal[0]
            ? number / 8 + 1
            : static_cast<int>(std::upper_bound(unequal.begin(), unequal.end(), number) -
                               unequal.begin());
    format.space_time_streams = format.streams + added_streams.of(word);
    format.extension_streams = extension.of(word);
    format.ldpc = ldpc.of(word);
    format.short_prefix = short_prefix.of(word);
    format.aggregate = aggregate.of(word);
    format.bandwidth_mhz = wide.of(word) ? 40 : 20;
    if (wide.of(word)) {
        return refused(format, "bandwidth");
    }
    if (number >= unequal[0] || !format.has_known_space_time_code()) {
        return refused(format, "mode");
    }
    if (length.of(word) == 0) {
        return refused(format, "sounding");
    }
    format.fit_to(length.of(word));
    return accepted(format);
}

std::optional<burst_format> read_vht_signal(signal_word word, const burst_format& legacy)
{
    using namespace vht_sig;
    if (!check_holds(word)) {
        return std::nullopt;
    }
    burst_format format;
    format.kind = standard::vht;
    format.duration = legacy.duration;
    format.aggregate = true;
    format.bandwidth_mhz = 20 << width.of(word);
    format.short_prefix = short_prefix.of(word);
    if (group.of(word) != to_an_access_point && group.of(word) != to_a_station) {
        format.space_time_streams = 0;
        for (int user = 0; user < 4; ++user) {
            format.space_time_streams += streams.of(word >> (user * streams.count));
        }
        return refused(format, "multi_user");
    }
    format.space_time_streams = streams.of(word) + 1;
    format.streams = divide_up(format.space_time_streams, 1 + space_time.of(word));
    format.ldpc = ldpc.of(word);
    format.extra_symbol = format.ldpc && extra_symbol.of(word);
    const bool named = mcs.of(word) < static_cast<int>(schemes_of(standard::vht).size());
    format.mcs = named ? mcs.of(word) : 0;
    if (width.of(word) > 0) {
        return refused(format, "bandwidth");
    }
    if (format.space_time_streams > most_streams) {
        return refused(format, "streams");
    }
    if (legacy.duration == format.data_start()) {
        return refused(format, "sounding");
    }
    if (!named || !format.has_whole_bits() || !format.has_known_space_time_code()) {
        return refused(format, "mode");
    }
    const int symbols = (legacy.duration - format.data_start()) / format.symbol_length() -
                        (format.short_prefix ? spare_symbol.of(word) : 0);
    format.fill(symbols - symbols % format.slots());
    return accepted(format);
}

} // namespace gr::mimo::wifi
