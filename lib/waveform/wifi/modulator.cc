// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/modulator.h"

#include "coding/qam_rows.h"
#include "waveform/wifi/carriers.h"
#include "waveform/wifi/data_code.h"
#include "waveform/wifi/scrambler.h"

namespace gr::mimo::wifi {
namespace {

constexpr int most_ht_bytes = 65535; //!< of a data field

int most_frame_bytes(const burst_format& format)
{
    constexpr int legacy_or_subframe = 4095;
    constexpr int vht_frame = 11454;
    if (format.kind == standard::vht) {
        return vht_frame;
    }
    return format.kind == standard::ht && !format.aggregate ? most_ht_bytes : legacy_or_subframe;
}

byte_string protect(const burst_format& format, span<const std::uint8_t> bits)
{
    byte_string coded(static_cast<std::size_t>(format.symbols) * format.coded_bits());
    data_code::of(format)->encode(bits, coded);
    return coded;
}

void put_word(signal_word word, span<std::uint8_t> bits)
{
    for (std::size_t bit = 0; bit < bits.size(); ++bit) {
        bits[bit] = (word >> bit) & 1U;
    }
}

} // namespace

burst_format sized_for(burst_format format, int payload_bytes)
{
    const int size = payload_bytes + checksum_bytes;
    format.fit_to(format.kind == standard::vht ? delimiter_bytes + aligned(size) : size);
    return format;
}

int largest_payload(const burst_format& format)
{
    int bytes = std::min(most_frame_bytes(format),
                         (longest_burst - format.data_start()) / format.symbol_length() *
                             format.data_bits() / 8) -
                checksum_bytes;
    while (sized_for(format, bytes).length() > longest_burst) {
        --bytes;
    }
    return bytes;
}

modulator::modulator(const wifi_config& config) : d_config(config), d_format(format_for(config)) {}

void modulator::set_mode(const frame_mode& mode)
{
    wifi_config changed = d_config;
    changed.streams = mode.streams;
    changed.constellation = mode.constellation;
    changed.code_rate = mode.code_rate;
    d_format = format_for(changed);
}

void modulator::begin(span<const std::uint8_t> payload, int sequence)
{
    begin_all({{payload.begin(), payload.end()}}, 1 + sequence % scrambler_states, false);
}

void modulator::begin_all(const std::vector<byte_string>& payloads, int scrambler, bool aggregate)
{
    require_range("scrambler", scrambler, 1, scrambler_states);
    require_range("the number of payloads", payloads.size(), std::size_t{1}, std::size_t{64});
    d_scrambler = scrambler;
    d_burst = d_format;
    d_burst.aggregate = d_burst.aggregate || aggregate || payloads.size() > 1;
    require(d_burst.kind != standard::legacy || !d_burst.aggregate,
            "standard='legacy' has no aggregates");
    const bool vht = d_burst.kind == standard::vht;
    d_data.clear();
    for (const byte_string& payload : payloads) {
        const std::size_t most = most_frame_bytes(d_burst) - checksum_bytes;
        require(!payload.empty() && payload.size() <= most,
                "a payload has ",
                payload.size(),
                " bytes, and in this burst it must have 1 to ",
                most);
        append_frame(payload, d_burst.aggregate, vht && payloads.size() == 1, d_data);
    }
    const auto size = static_cast<int>(d_data.size());
    d_frame_bytes = vht ? aligned(size) : size;
    require(vht || d_frame_bytes <= most_ht_bytes,
            "an HT burst holds ",
            most_ht_bytes,
            " bytes, and these frames take ",
            d_frame_bytes);
    d_burst.fit_to(d_frame_bytes);
    require(d_burst.length() <= longest_burst,
            "the burst would take ",
            d_burst.length(),
            " samples, and Wi-Fi allows ",
            longest_burst,
            ": send less, or in a faster mode");
    if (vht) {
        pad_aggregate(d_burst.bytes, d_data);
    }
}

grid modulator::blank(standard kind, int streams, int symbols)
{
    grid values;
    values.tx = streams;
    values.bins = bins_of(kind);
    values.advance(0, symbols);
    return values;
}

grid modulator::encode(const burst_format& format, int earlier, span<const std::uint8_t> coded)
{
    raw_scratch<float> llrs(coded.size());
    certain_llrs(coded, llrs);
    beliefs state;
    state.values = blank(format.kind, format.space_time_streams, format.symbols);
    data_field field(format, earlier);
    field.scatter(llrs, state.llrs[0]);
    field.expect(state);
    return std::move(state.values);
}

grid modulator::encode_signal(standard kind, signal_word word, int bits, int earlier)
{
    burst_format format;
    format.kind = kind;
    format.symbols = (bits + tail_bits) / format.data_bits();
    scratch<std::uint8_t> listed(bits);
    put_word(word, listed);
    return encode(format, earlier, protect(format, listed));
}

void modulator::send(const grid& values, int prefix, int length, antenna_samples& burst)
{
    const float gain = 1 / std::sqrt(static_cast<float>(values.carriers()));
    scratch<gr_complex> shifts(values.carriers());
    for (int antenna = 0; antenna < d_config.tx; ++antenna) {
        for (std::size_t k = 0; k < shifts.size(); ++k) {
            shifts[k] = antenna < values.tx
                            ? gain
                            : gain * antenna_shift(d_config.tx, antenna, values.bins[k]);
        }
        for (std::size_t first = 0; first < values.cells(); first += values.carriers()) {
            const span<gr_complex> spectrum = d_inverse.input();
            std::fill(spectrum.begin(), spectrum.end(), gr_complex{});
            for (std::size_t k = 0; k < shifts.size(); ++k) {
                spectrum[wrap(values.bins[k], fft_size)] =
                    shifts[k] * values.sent.at(antenna % values.tx, first + k);
            }
            const span<const gr_complex> samples = d_inverse.run();
            for (int n = 0; n < length; ++n) {
                burst[antenna].push_back(samples[(n + fft_size - prefix) % fft_size]);
            }
        }
    }
}

void modulator::send_short_training(standard kind, int streams, int length, antenna_samples& burst)
{
    grid values = blank(kind, streams, 1);
    const float gain = std::sqrt(static_cast<float>(values.carriers()) /
                                 static_cast<float>(bins_of(standard::legacy).size()));
    for (int stream = 0; stream < streams; ++stream) {
        for (std::size_t k = 0; k < values.carriers(); ++k) {
            values.set_known(stream,
                             k,
                             gain * short_training(values.bins[k]) *
                                 stream_shifts(kind).at(stream, k));
        }
    }
    send(values, 0, length, burst);
}

void modulator::send_later_preamble(antenna_samples& burst)
{
    const standard kind = d_burst.kind;
    const int streams = d_burst.space_time_streams;
    // A quarter turn of the signal field tells the standards apart: HT turns both symbols, and VHT
    // the second.
    grid signal = encode_signal(standard::legacy, later_signal(d_burst), later_signal_bits, 1);
    for (std::size_t symbol = kind == standard::ht ? 0 : 1; symbol < 2; ++symbol) {
        for (const std::size_t k : data_carriers(standard::legacy)) {
            const std::size_t cell = symbol * signal.carriers() + k;
            signal.sent.set(0, cell, signal.sent.at(0, cell) * gr_complex(0, 1));
        }
    }
    send(signal, long_prefix, long_symbol, burst);
    send_short_training(kind, streams, long_symbol, burst);
    grid training = blank(kind, streams, training_symbols(streams));
    put_training(kind, training);
    send(training, long_prefix, long_symbol, burst);
    if (kind != standard::vht) {
        return;
    }
    // Each stream sends VHT-SIG-B as it does the first training symbol.
    const grid one = encode_signal(kind, signal_b(d_frame_bytes), signal_b_bits, 3);
    grid all = training.excerpt(0, 1);
    for (int stream = 0; stream < streams; ++stream) {
        for (std::size_t k = 0; k < all.carriers(); ++k) {
            all.sent.set(
                stream, k, all.sent.at(stream, k) * long_training(all.bins[k]) * one.sent.at(0, k));
        }
    }
    send(all, long_prefix, long_symbol, burst);
}

byte_string modulator::coded_bits() const
{
    // Padding follows the tail of a legacy or HT burst, and is coded too.
    const std::size_t payload = d_burst.payload_bits();
    scratch<std::uint8_t> bits(d_burst.ldpc ? payload : d_burst.symbols * d_burst.data_bits());
    if (d_burst.kind == standard::vht) {
        put_word(crc8(signal_b(d_frame_bytes), signal_b_bits), {&bits[8], 8});
    }
    for (std::size_t byte = 0; byte < d_data.size(); ++byte) {
        put_word(d_data[byte], {&bits[service_bits + 8 * byte], 8});
    }
    scramble(d_scrambler, bits);
    std::fill_n(bits.data() + payload, d_burst.ldpc ? 0 : tail_bits, 0);
    return protect(d_burst, bits);
}

bool modulator::append(antenna_samples& burst)
{
    send_short_training(standard::legacy, 1, short_training_length, burst);
    grid training = blank(standard::legacy, 1, 1);
    put_training(standard::legacy, training);
    send(training,
         long_training_start - short_training_length,
         signal_start - short_training_length,
         burst);
    send(encode_signal(standard::legacy, legacy_signal(d_burst), legacy_signal_bits, 0),
         long_prefix,
         long_symbol,
         burst);
    if (d_burst.kind != standard::legacy) {
        send_later_preamble(burst);
    }
    send(encode(d_burst, d_burst.earlier_symbols(), coded_bits()),
         d_burst.prefix(),
         d_burst.symbol_length(),
         burst);
    return false;
}

} // namespace gr::mimo::wifi
