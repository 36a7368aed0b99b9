// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/segment_plan.h"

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
//! With training, codewords spread over so many data symbols or cells, and over twice as many in a
//! frame's last segment. That bounds a receiver's memory and delay.
constexpr int spread_symbols = 256;
constexpr int spread_cells = 16384;
constexpr int codeword_bytes = ldpc_code::most_bits / 8 - segment_plan::check_bytes;

int share_of(std::int64_t whole, int part, int parts)
{
    return static_cast<int>(whole * part / parts);
}

//! Where each place lies in the detector's rows, which run through the training too.
std::vector<std::size_t> columns_of(const segment_plan::segment& part)
{
    std::vector<std::size_t> columns(part.places);
    std::iota(columns.begin(), columns.end(), 0);
    // Each symbol starts at a carrier of its own, or else a codeword might keep to a few carriers.
    splitmix64 random(3);
    const std::size_t carriers = part.carriers;
    for (std::size_t first = 0; part.training.interval > 0 && first < part.places;
         first += carriers) {
        const std::size_t symbol =
            part.training.symbols_for(static_cast<int>(first / carriers) + 1) -
            part.training.slots - 1;
        const std::size_t shift = random.below(part.carriers);
        for (std::size_t k = 0; k < carriers; ++k) {
            columns[first + k] = symbol * carriers + (k + shift) % carriers;
        }
    }
    return columns;
}

void fill_map(const segment_plan::segment& part, bit_map& map)
{
    const int axes = std::min(part.symbol_bits, 2);
    const int axis_bits = part.symbol_bits / axes;
    scrambler whitening;
    const std::vector<std::size_t> columns = columns_of(part);
    map.begin(part.columns());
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
                            columns[place * part.codewords + codeword],
                            whitening.next() != 0);
                }
            }
        }
    }
    map.finish();
}

} // namespace

const bit_map& segment_plan::segment::map() const
{
    // A frame's segments have up to four shapes, and frames tend to be alike.
    using shape = std::tuple<std::size_t, int, int, int, int, int, int>;
    thread_local std::array<std::pair<shape, bit_map>, 6> known;
    thread_local std::size_t oldest = 0;
    const shape own{
        places, codewords, place_symbols, symbol_bits, carriers, training.interval, training.slots};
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

int segment_plan::header_blocks(const layout& frame_layout, int streams)
{
    const int block_bits =
        frame_layout.config().carriers * frame_layout.code().symbols() * layout::header_symbol_bits;
    return streams == 1 ? frame_layout.first_payload_block()
                        : divide_up(short_header_bits, block_bits);
}

frame_header
segment_plan::header_for(const frame_mode& mode, bool precoded, int payload_bytes, int sequence)
{
    require_range("payload_bytes", payload_bytes, 1, max_payload_bytes);
    return {precoded || mode.training_interval > 0 ? 3 : 2,
            constellation(mode.constellation).bits(),
            payload_bytes,
            sequence,
            mode.streams,
            find_entry("code_rate", mode.code_rate, code_rates),
            mode.training_interval,
            precoded};
}

frame_mode segment_plan::mode_of(const frame_header& header)
{
    return {header.streams,
            constellation::with_bits(header.symbol_bits).name(),
            code_rates[header.code_rate].name,
            header.training_interval};
}

segment_plan::segment_plan(const layout& frame_layout, const frame_header& header)
    : d_carriers(frame_layout.config().carriers),
      d_space_time(header.version == 2 && header.streams == 1),
      d_training(training_pattern::of(frame_layout.config(), header)),
      d_beam_training(header.precoded ? header.streams + 1 : 0),
      d_first_symbol(header_blocks(frame_layout, header.streams) * frame_layout.code().slots() +
                     d_beam_training),
      d_slots(d_space_time ? frame_layout.code().slots() : 1),
      d_place_symbols(d_space_time ? frame_layout.code().symbols() : header.streams),
      d_symbol_bits(header.symbol_bits),
      d_bytes(header.payload_bytes + payload_check_bytes)
{
    const code_rate rate = code_rates[header.code_rate];
    const auto units_for = [&](int bits) {
        return divide_up(bits * rate.denominator,
                         d_carriers * d_place_symbols * d_symbol_bits * rate.numerator);
    };
    if (const int interval = d_training.interval; interval > 0) {
        const int symbols = std::min(spread_symbols, spread_cells / d_carriers);
        d_segment_units = interval * std::max(symbols / interval, 1);
        d_segments = std::max(units_for(8 * d_bytes) / d_segment_units, 1);
    } else {
        // A wide FFT has long symbols, so its segments have fewer.
        const int symbols = std::clamp(2048 / d_carriers, 4, segment_symbols);
        d_segment_units = std::max(divide_up(symbols, d_slots), units_for(segment_bits));
        d_segments = divide_up(units_for(8 * d_bytes), d_segment_units);
    }
    // No frame ends before the samples that a receiver reads to find its header.
    const int shortest = frame_layout.first_payload_block() * frame_layout.code().slots();
    // The format fixes this bound on their number, since their sizes depend on the frame's length.
    const int codewords = d_segments + d_bytes / 1000;
    d_units = std::max(units_for(8 * (d_bytes + check_bytes * codewords)),
                       divide_up(shortest - d_first_symbol, d_slots));
}

int segment_plan::units_before(int segment) const
{
    if (d_training.interval > 0) {
        return segment < d_segments ? segment * d_segment_units : d_units;
    }
    // The first is half as long as the others, since the header says little of the channel's trend.
    const int halves = 2 * d_segments - 1;
    return d_units - share_of(d_units, std::min(2 * (d_segments - segment), halves), halves);
}

int segment_plan::symbols_before(int unit) const
{
    return d_first_symbol + d_training.symbols_for(unit * d_slots);
}

segment_plan::segment segment_plan::at(int index) const
{
    const int first = units_before(index);
    const int end = units_before(index + 1);
    const int first_byte = share_of(d_bytes, first, d_units);
    const int bytes = share_of(d_bytes, end, d_units) - first_byte;
    return {symbols_before(first),
            symbols_before(end) - symbols_before(first),
            first_byte,
            bytes,
            divide_up(bytes, codeword_bytes),
            static_cast<std::size_t>(end - first) * d_carriers,
            d_place_symbols,
            d_symbol_bits,
            d_carriers,
            d_training};
}

} // namespace gr::mimo::ofdm
