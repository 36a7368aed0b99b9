// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/modes.h"

#include <gnuradio/mimo/coding/ldpc.h>
#include <gnuradio/mimo/wifi/wifi_waveform.h>

namespace gr::mimo::wifi {

//! Clauses 17, 19 and 21 of IEEE Std 802.11-2016. Of 802.11ax and later, only the name is known.
enum class standard : std::uint8_t { legacy, ht, vht, he };
inline constexpr std::array standard_names{"legacy", "ht", "vht", "he"};

constexpr int fft_size = 64;
constexpr int long_prefix = 16;
constexpr int long_symbol = fft_size + long_prefix;
//! Where the fields begin, in samples from the start of a burst.
constexpr int short_training_length = 160;
constexpr int long_training_start = 192; //!< after its prefix
constexpr int signal_start = 320;
constexpr int legacy_data_start = signal_start + long_symbol;
constexpr int stream_training_start = legacy_data_start + 3 * long_symbol;
//! The legacy signal field can announce no more, which is 5.484 ms at 20 MS/s.
constexpr int longest_burst = legacy_data_start + 1366 * long_symbol;

constexpr int service_bits = 16;
constexpr int tail_bits = 6;

//! A constellation and a code rate.
struct scheme {
    int bits;
    int rate; //!< its place in code_rates
};
//! In the order of their numbers. The legacy ones are those of 6 to 54 Mbit/s.
span<const scheme> schemes_of(standard kind);

//! What the signal fields say of a burst, and the sizes that follow from that.
struct burst_format {
    standard kind = standard::legacy;
    int mcs = 0; //!< the place among schemes_of(), whatever the streams
    int streams = 1;
    int space_time_streams = 1;
    int extension_streams = 0; //!< that are only trained
    bool ldpc = false;
    bool short_prefix = false;
    bool aggregate = false;
    int bytes = 0;             //!< of the data field, without the service bits
    int symbols = 0;           //!< of the data field
    bool extra_symbol = false; //!< the LDPC code has taken one more block, to puncture less
    int bandwidth_mhz = 20;
    int duration = 0;                  //!< in samples, as the legacy signal field has it
    const char* unsupported = nullptr; //!< why it cannot be decoded
    bool trains_streams = false;       //!< it has training for them that a 20 MHz receiver can use

    int bits() const { return schemes_of(kind)[mcs].bits; }
    const code_rate& rate() const { return code_rates[schemes_of(kind)[mcs].rate]; }
    frame_mode mode() const { return {streams, constellations[bits() / 2].name, rate().name}; }
    //! As the standard numbers it: HT counts on through the streams.
    int mcs_number() const { return mcs + (kind == standard::ht ? 8 * (streams - 1) : 0); }
    int data_carriers() const { return kind == standard::legacy ? 48 : 52; }
    //! In each symbol.
    int coded_bits() const { return data_carriers() * streams * bits(); }
    int data_bits() const { return coded_bits() * rate().numerator / rate().denominator; }
    //! VHT lacks the modes whose symbols would hold a fraction of a bit.
    bool has_whole_bits() const
    {
        return coded_bits() * rate().numerator % rate().denominator == 0;
    }
    //! Symbols in a block of the space-time code.
    int slots() const { return space_time_streams > streams ? 2 : 1; }
    bool has_known_space_time_code() const;

    int prefix() const { return short_prefix ? long_prefix / 2 : long_prefix; }
    int symbol_length() const { return fft_size + prefix(); }
    int data_start() const;
    //! Those with pilots that precede the data.
    int earlier_symbols() const
    {
        return kind == standard::legacy ? 1 : (kind == standard::ht ? 3 : 4);
    }
    int length() const { return data_start() + symbols * symbol_length(); }
    //! Those that the code protects. The convolutional code's tail follows them.
    int payload_bits() const;

    //! Makes it the shortest burst that holds so many bytes.
    void fit_to(int least_bytes);
    //! Makes it a VHT burst of so many symbols.
    void fill(int count);
    int codewords() const;
    ldpc_code codeword(int index) const;
};

//! The training symbols for so many streams.
constexpr int training_symbols(int streams)
{
    return streams <= 2 ? streams : (streams + 1) / 2 * 2;
}

//! Throws std::invalid_argument for what the standard does not allow.
burst_format format_for(const wifi_config& config);

} // namespace gr::mimo::wifi
