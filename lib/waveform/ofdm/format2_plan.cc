// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format2_plan.h"

#include "coding/modes.h"

#include <gnuradio/mimo/coding/ldpc.h>
#include <gnuradio/mimo/coding/whitening.h>

#include <numeric>

namespace gr::mimo::ofdm {
namespace {

constexpr int short_header_bits = 300;
//! A tracker can predict the channel about this many symbols ahead, in fast fading too.
constexpr int segment_symbols = 16;
//! Shorter codewords would lose over a quarter of a dB.
constexpr int segment_bits = 2000;
constexpr int codeword_bytes = ldpc_code::most_bits / 8 - format2_plan::check_bytes;

void fill_map(const format2_plan::segment& part, bit_map& map)
{
    const int axes = std::min(part.symbol_bits, 2);
    const int axis_bits = part.symbol_bits / axes;
    scrambler whitening;
    map.begin(part.places);
    for (int codeword = 0; codeword < part.codewords; ++codeword) {
        // Steps of about the golden ratio spread a run of bits evenly over time and frequency.
        const std::size_t places = part.places_of(codeword);
        std::size_t step = places * 5 / 13;
        while (std::gcd(step, places) != 1) {
            ++step;
        }
        // The input bits come first, and so get the most reliable bits of the symbols.
        for (int bit = 0; bit < axis_bits; ++bit) {
            for (std::size_t i = 0, place = 0; i < places; ++i, place = (place + step) % places) {
                for (int axis = 0; axis < part.place_symbols * axes; ++axis) {
                    map.add(axis * axis_bits + bit,
                            place * part.codewords + codeword,
                            whitening.next() != 0);
                }
            }
        }
    }
}

} // namespace

const bit_map& format2_plan::segment::map() const
{
    // A frame's segments have up to four shapes, and frames tend to be alike.
    using shape = std::tuple<std::size_t, int, int, int>;
    thread_local std::array<std::pair<shape, bit_map>, 6> known;
    thread_local std::size_t oldest = 0;
    const shape own{places, codewords, place_symbols, symbol_bits};
    for (const auto& [key, map] : known) {
        if (key == own) {
            return map;
        }
    }
    auto& [key, map] = known[oldest++ % known.size()];
    key = own;
    fill_map(*this, map);
    return map;
}

int format2_plan::header_blocks(const layout& frame_layout, int streams)
{
    const int block_bits =
        frame_layout.config().carriers * frame_layout.code().symbols() * layout::header_symbol_bits;
    return streams == 1 ? frame_layout.first_payload_block()
                        : divide_up(short_header_bits, block_bits);
}

frame_header format2_plan::header_for(const frame_mode& mode, int payload_bytes, int sequence)
{
    require_range("payload_bytes", payload_bytes, 1, max_payload_bytes);
    return {2,
            constellation(mode.constellation).bits(),
            payload_bytes,
            sequence,
            mode.streams,
            find_entry("code_rate", mode.code_rate, code_rates)};
}

frame_mode format2_plan::mode_of(const frame_header& header)
{
    return {header.streams,
            constellation::with_bits(header.symbol_bits).name(),
            code_rates[header.code_rate].name};
}

format2_plan::format2_plan(const layout& frame_layout, const frame_header& header)
    : d_carriers(frame_layout.config().carriers),
      d_header_symbols(header_blocks(frame_layout, header.streams) * frame_layout.code().slots()),
      d_slots(header.streams == 1 ? frame_layout.code().slots() : 1),
      d_place_symbols(header.streams == 1 ? frame_layout.code().symbols() : header.streams),
      d_symbol_bits(header.symbol_bits),
      d_bytes(header.payload_bytes + payload_check_bytes)
{
    const code_rate rate = code_rates[header.code_rate];
    const auto units_for = [&](int bits) {
        return divide_up(bits * rate.denominator,
                         d_carriers * d_place_symbols * d_symbol_bits * rate.numerator);
    };
    // A wide FFT has long symbols, so its segments have fewer.
    const int symbols = std::clamp(2048 / d_carriers, 4, segment_symbols);
    const int each = std::max(divide_up(symbols, d_slots), units_for(segment_bits));
    d_segments = divide_up(units_for(8 * d_bytes), each);
    // No frame ends before the samples that a receiver reads to find its header.
    const int shortest = frame_layout.first_payload_block() * frame_layout.code().slots();
    d_units = std::max(units_for(8 * (d_bytes + check_bytes * (d_segments + d_bytes / 1000))),
                       divide_up(shortest - d_header_symbols, d_slots));
}

format2_plan::segment format2_plan::at(int index) const
{
    const auto share = [](std::int64_t whole, int part, int parts) {
        return static_cast<int>(whole * part / parts);
    };
    // The first is half as long as the others, since the header says little of the channel's trend.
    const auto units_before = [&](int segment) {
        return d_units - share(d_units,
                               std::min(2 * (d_segments - segment), 2 * d_segments - 1),
                               2 * d_segments - 1);
    };
    const int first = units_before(index);
    const int end = units_before(index + 1);
    const int first_byte = share(d_bytes, first, d_units);
    const int bytes = share(d_bytes, end, d_units) - first_byte;
    return {d_header_symbols + first * d_slots,
            (end - first) * d_slots,
            first_byte,
            bytes,
            divide_up(bytes, codeword_bytes),
            static_cast<std::size_t>(end - first) * d_carriers,
            d_place_symbols,
            d_symbol_bits};
}

} // namespace gr::mimo::ofdm
