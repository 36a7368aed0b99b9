// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/burst_decoder.h"

#include "waveform/wifi/carriers.h"

#include <numeric>

namespace gr::mimo::wifi {
namespace {

//! Late echoes and a slow clock move a window by no more.
constexpr int window_margin = 16;
//! From here up, the signal fields' BPSK at rate 1/2 has over 12 dB to spare with least squares.
constexpr double ample_snr_db = 20;
constexpr int signal_symbols = 3;
constexpr int signal_coded_bits = 48;

burst_format legacy_at(int mcs)
{
    burst_format format;
    format.mcs = mcs;
    return format;
}

constexpr int legacy_qpsk = 2;

//! The LLRs of the signal symbols, if their bits lie on one of the axes.
using axis_llrs = std::array<float, std::size_t{signal_symbols} * signal_coded_bits>;

span<float> llrs_of(axis_llrs& all, int symbol)
{
    return {&all[static_cast<std::size_t>(symbol) * signal_coded_bits], signal_coded_bits};
}

float magnitude(span<const float> llrs)
{
    return std::accumulate(
        llrs.begin(), llrs.end(), 0.0F, [](float sum, float llr) { return sum + std::abs(llr); });
}

signal_word decode_signal(span<const float> llrs)
{
    scratch<std::uint8_t> bits(llrs.size() / 2 - tail_bits);
    data_code::of({})->decode(llrs, bits);
    signal_word word = 0;
    for (std::size_t bit = 0; bit < bits.size(); ++bit) {
        word |= signal_word{bits[bit]} << bit;
    }
    return word;
}

} // namespace

burst_decoder::burst_decoder(const burst_config& config)
    : d_antennas(config.rx),
      d_legacy(config, standard::legacy),
      d_streams(config, standard::ht),
      d_signals(legacy_at(legacy_qpsk), 0),
      d_signal_bits({}, 0),
      d_samples(config.rx, 0)
{
}

std::int64_t burst_decoder::header_span() const
{
    return signal_start + signal_symbols * long_symbol + window_margin;
}

std::optional<burst_format> burst_decoder::read_signals(const sample_buffer& buffer)
{
    d_legacy.read(buffer, d_signals, signal_start, signal_symbols);
    const planar& rows = d_legacy.detect();
    std::array<axis_llrs, 2> axes{};
    planar one;
    one.reshape(1, rows.length());
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
        std::copy_n(rows.row(axis), rows.length(), one.row(0));
        d_signal_bits.gather(one, axes[axis]);
    }
    auto& [real, imag] = axes;
    const signal_word first = decode_signal(llrs_of(real, 0));
    d_digest = static_cast<int>(first);
    std::optional<burst_format> format = read_legacy_signal(first);
    if (!format || format->mcs != 0) { // all later standards announce 6 Mbit/s
        return format;
    }
    const auto is_turned = [&](int symbol) {
        return magnitude(llrs_of(axes[1], symbol)) > magnitude(llrs_of(axes[0], symbol));
    };
    if (is_turned(1)) {
        return read_ht_signal(decode_signal(span<float>(imag).subspan(signal_coded_bits)), *format);
    }
    if (decode_signal(llrs_of(real, 1)) == first) {
        format->kind = standard::he;
        format->unsupported = "standard";
    } else if (is_turned(2)) {
        std::copy_n(llrs_of(imag, 2).begin(), signal_coded_bits, llrs_of(real, 2).begin());
        return read_vht_signal(decode_signal(span<float>(real).subspan(signal_coded_bits)),
                               *format);
    }
    return format;
}

frame_status burst_decoder::open(const sample_buffer& buffer,
                                 const sync::burst& found,
                                 const decoding_options& options)
{
    d_options = &options;
    d_found = found;
    d_position = found.start + header_span();
    d_samples.assign(buffer, found.start, d_position);
    d_power = mean_power(d_samples, found.start + long_training_start, 2 * fft_size);
    d_legacy.train(d_samples, found, {}, 0);
    if (found.snr_db() < ample_snr_db) {
        d_legacy.smooth_training();
    }
    d_format = read_signals(d_samples);
    if (d_format && !d_format->unsupported && d_format->streams > d_antennas) {
        d_format->unsupported = "streams";
    }
    return d_format ? frame_status::ok : frame_status::bad_header;
}

std::int64_t burst_decoder::end() const
{
    return d_found.start + (d_format ? d_format->duration : 0) + window_margin;
}

bool burst_decoder::advance(const sample_buffer& buffer,
                            std::int64_t limit,
                            const channel_listener& /*listener*/)
{
    const std::int64_t last = std::min(limit, end());
    if (last > d_position) {
        d_samples.append(buffer, last);
        d_position = last;
    }
    return limit >= end();
}

const field_receiver& burst_decoder::receive(const burst_format& format, frame& result)
{
    const auto heard = static_cast<int>(d_position - d_found.start);
    const bool trained =
        format.trains_streams &&
        heard >= stream_training_start + training_symbols(format.space_time_streams) * long_symbol;
    field_receiver& own = trained ? d_streams : d_legacy;
    if (trained) {
        d_streams.train(d_samples, d_found, format, d_legacy.shift());
    }
    own.smooth_training();
    result.status = format.unsupported ? frame_status::unsupported : frame_status::bad_checksum;
    const int blocks = (heard - format.data_start()) / (format.symbol_length() * format.slots());
    const int symbols = std::min(blocks * format.slots(), format.symbols);
    // Only an aggregate is of use in part.
    if (!format.unsupported && symbols > 0 && (format.aggregate || symbols == format.symbols)) {
        data_field field(format, format.earlier_symbols());
        own.read(d_samples, field, format.data_start(), symbols);
        own.decode(*d_options, result);
    }
    if (symbols < format.symbols && result.status == frame_status::ok) {
        result.status = frame_status::bad_checksum;
        result.subframes.emplace_back();
    }
    return own;
}

void burst_decoder::describe(const burst_format& format, frame& result) const
{
    const auto add = [&](const char* name, stat_value value) {
        result.details.emplace_back(name, std::move(value));
    };
    result.header_digest = d_digest;
    result.length = format.duration;
    add("standard", std::string(standard_names[static_cast<std::size_t>(format.kind)]));
    if (format.unsupported) {
        add("unsupported", std::string(format.unsupported));
    }
    if (format.kind == standard::he) {
        return;
    }
    add("bandwidth_mhz", std::int64_t{format.bandwidth_mhz});
    add("space_time_streams", std::int64_t{format.space_time_streams});
    add("short_prefix", format.short_prefix);
    if (format.unsupported && format.bytes == 0) { // its mode was not read
        return;
    }
    result.streams = format.streams;
    result.load = {format.bits(), format.rate().value(), format.ldpc};
    result.mode = format.mode();
    add("mcs", std::int64_t{format.mcs_number()});
    add("code", std::string(format.ldpc ? "ldpc" : "convolutional"));
    for (const subframe& part : result.subframes) {
        if (const auto address = part.ok ? transmitter_address(part.payload) : std::nullopt) {
            add("address", *address);
            break;
        }
    }
    if (!format.aggregate && !result.subframes.empty()) {
        result.payload = std::move(std::exchange(result.subframes, {})[0].payload);
    }
}

frame burst_decoder::close()
{
    frame result;
    if (!d_format) {
        d_legacy.smooth_training();
    }
    (d_format ? receive(*d_format, result) : d_legacy).measure(result);
    result.details.emplace_back("power_db", 10 * std::log10(d_power + 1e-30));
    if (d_format) {
        describe(*d_format, result);
    }
    return result;
}

} // namespace gr::mimo::wifi
