// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/burst_format.h"

#include "support/maths.h"

namespace gr::mimo::wifi {
namespace {

constexpr std::array<scheme, 8> legacy_schemes{
    {{1, 0}, {1, 2}, {2, 0}, {2, 2}, {4, 0}, {4, 2}, {6, 1}, {6, 2}}};
constexpr std::array<scheme, 10> later_schemes{
    {{1, 0}, {2, 0}, {2, 2}, {4, 0}, {4, 2}, {6, 1}, {6, 2}, {6, 3}, {8, 2}, {8, 3}}};

//! How the LDPC code covers a burst, by clause 19.3.11.7.5.
struct codeword_plan {
    explicit codeword_plan(const burst_format& format)
        : rate(format.rate()),
          payload(format.payload_bits()),
          available(format.symbols * format.coded_bits())
    {
        const int first_room =
            available - (format.extra_symbol ? format.slots() * format.coded_bits() : 0);
        const auto spares = [&](int bits) { return first_room >= payload + parity_of(bits); };
        if (first_room <= 648) {
            length = spares(912) ? 1296 : 648;
        } else if (first_room <= 1296) {
            length = spares(1464) ? 1944 : 1296;
        } else if (first_room > 2592) {
            count = divide_up(payload, length - parity_of(length));
        } else if (first_room > 1944) {
            count = 2;
            length = spares(2916) ? 1944 : 1296;
        }
    }

    int parity_of(int bits) const
    {
        return bits * (rate.denominator - rate.numerator) / rate.denominator;
    }
    int parity() const { return count * parity_of(length); }
    int shortened() const { return count * length - parity() - payload; }
    int punctured() const { return std::max(payload + parity() - available, 0); }
    int repeated() const { return std::max(available - payload - parity(), 0); }
    bool punctures_too_much() const
    {
        const int redundancy = rate.denominator - rate.numerator;
        return (10 * punctured() > parity() &&
                10 * shortened() * redundancy < 12 * punctured() * rate.numerator) ||
               10 * punctured() > 3 * parity();
    }
    //! The first codewords take what does not divide.
    int share(int total, int index) const
    {
        return total / count + (index < total % count ? 1 : 0);
    }

    code_rate rate;
    int payload;
    int available;
    int count = 1;
    int length = 1944;
};

int find_scheme(standard kind, const wifi_config& config)
{
    const int bits =
        constellations[find_entry("constellation", config.constellation, constellations)].bits;
    const int rate = find_entry("code_rate", config.code_rate, code_rates);
    std::string listed;
    int mcs = 0;
    for (const scheme& each : schemes_of(kind)) {
        if (each.bits == bits && each.rate == rate) {
            return mcs;
        }
        listed += std::string(mcs++ > 0 ? ", " : "") + constellations[each.bits / 2].name + " " +
                  code_rates[each.rate].name;
    }
    throw std::invalid_argument("constellation='" + config.constellation + "' with code_rate='" +
                                config.code_rate + "' is no mode of standard='" + config.standard +
                                "', which has " + listed);
}

} // namespace

span<const scheme> schemes_of(standard kind)
{
    if (kind == standard::ht || kind == standard::vht) {
        return {later_schemes.data(), kind == standard::ht ? 8 : later_schemes.size()};
    }
    return legacy_schemes;
}

bool burst_format::has_known_space_time_code() const
{
    return space_time_streams <= most_streams &&
           (space_time_streams == streams || space_time_streams == 2 * streams ||
            (kind == standard::ht && space_time_streams == streams + 1));
}

int burst_format::data_start() const
{
    if (kind == standard::legacy) {
        return legacy_data_start;
    }
    const int more = kind == standard::vht ? 1 : training_symbols(extension_streams); // VHT-SIG-B
    return stream_training_start + (training_symbols(space_time_streams) + more) * long_symbol;
}

int burst_format::payload_bits() const
{
    if (kind != standard::vht) {
        return service_bits + 8 * bytes;
    }
    return (symbols - (extra_symbol ? slots() : 0)) * data_bits() - (ldpc ? 0 : tail_bits);
}

void burst_format::fill(int count)
{
    symbols = count;
    bytes = (payload_bits() - service_bits) / 8;
}

void burst_format::fit_to(int least_bytes)
{
    bytes = least_bytes;
    extra_symbol = false;
    symbols = slots() *
              divide_up(service_bits + 8 * bytes + (ldpc ? 0 : tail_bits), slots() * data_bits());
    if (kind == standard::vht) {
        fill(symbols);
    }
    extra_symbol = ldpc && codeword_plan(*this).punctures_too_much();
    symbols += extra_symbol ? slots() : 0;
}

int burst_format::codewords() const
{
    return codeword_plan(*this).count;
}

ldpc_code burst_format::codeword(int index) const
{
    const codeword_plan plan(*this);
    const int whole = plan.length - plan.share(plan.shortened(), index);
    return ldpc_code::wifi(plan.length,
                           schemes_of(kind)[mcs].rate,
                           whole - plan.parity_of(plan.length),
                           whole - plan.share(plan.punctured(), index) +
                               plan.share(plan.repeated(), index));
}

burst_format format_for(const wifi_config& config)
{
    require_range("tx", config.tx, 1, most_streams);
    require_range("rx", config.rx, 1, most_streams);
    burst_format format;
    format.kind =
        static_cast<standard>(require_choice("standard", config.standard, {"legacy", "ht", "vht"}));
    format.ldpc = require_choice("code", config.code, {"convolutional", "ldpc"}) == 1;
    format.short_prefix = config.short_prefix;
    format.aggregate = format.kind == standard::vht;
    format.streams = config.streams;
    format.space_time_streams =
        config.space_time_streams == 0 ? config.streams : config.space_time_streams;
    require_range("streams", config.streams, 1, most_streams);
    require(config.streams <= config.tx,
            "streams=",
            config.streams,
            " exceeds tx=",
            config.tx,
            ": each stream needs an antenna");
    require_range("space_time_streams", format.space_time_streams, config.streams, config.tx);
    require(format.kind != standard::legacy ||
                (format.space_time_streams == 1 && !format.ldpc && !format.short_prefix),
            "standard='legacy' has one stream, the convolutional code and the long prefix: choose "
            "'ht' or 'vht' for more");
    require(format.has_known_space_time_code(),
            "space_time_streams=",
            format.space_time_streams,
            " must be streams=",
            config.streams,
            " or twice that, or with standard='ht' one more");
    format.mcs = find_scheme(format.kind, config);
    require(format.has_whole_bits(),
            "constellation='256qam' with code_rate='5/6' needs streams=3 in a 20 MHz channel");
    return format;
}

} // namespace gr::mimo::wifi
