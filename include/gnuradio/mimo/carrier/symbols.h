// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/estimator.h>
#include <gnuradio/mimo/link/frame.h>

//! \file
//! What a single-carrier link and the shared modulator and demodulator ask of each other.

namespace gr::mimo::carrier {

//! Turns a payload into symbols [tx, time] of unit energy, piece by piece.
class MIMO_API symbol_encoder
{
public:
    virtual ~symbol_encoder() = default;
    //! Throws std::invalid_argument for a payload that it cannot send.
    virtual void begin(span<const std::uint8_t> payload, int sequence) = 0;
    //! Replaces `symbols` with the next piece, or empties it after the last.
    virtual void next(std::vector<gr_complex>& symbols) = 0;
};

//! Symbols that were read, with what has since been learned about them.
struct known_stretch {
    std::int64_t first;
    span<const gr_complex> received; //!< [rx, time]
    span<const gr_complex> channel;  //!< [rx, tx]
    span<const gr_complex> symbols;  //!< [tx, time]
};

//! The received symbols of one burst, numbered from zero.
//!
//! Each antenna is scaled to the same noise, and all together to a channel of unit mean power.
class MIMO_API symbol_source
{
public:
    virtual ~symbol_source() = default;

    //! Symbols before this one have arrived.
    virtual std::int64_t available() const = 0;
    //! Replaces `symbols` [rx, time]. Those before `first` may be forgotten afterwards.
    virtual void read(std::int64_t first, int count, std::vector<gr_complex>& symbols) = 0;

    //! As the preamble showed them.
    virtual span<const gr_complex> preamble_channel() const = 0; // [rx, tx]
    virtual double noise_variance() const = 0;

    //! Learns timing and carrier offset from consecutive stretches of the last read(). Only if
    //! their symbols are `certain` does it learn the SNR too.
    virtual void follow(span<const known_stretch> stretches, bool certain) = 0;
    //! Publishes the `channel` [rx, tx] that holds at a symbol.
    virtual void report(span<const gr_complex> channel, std::int64_t symbol) = 0;

    //! How the receiver was asked to decode.
    virtual const decoding_options& options() const
    {
        static const decoding_options defaults;
        return defaults;
    }
    //! The `symbols` [tx, time] from `first` on are certain, as those of a header that held are.
    //! They train the estimator of options(), and any equalizer.
    virtual void confirm(std::int64_t /*first*/, span<const gr_complex> /*symbols*/) {}
    //! Asks the estimator of options() about the symbols from `first` on, which have these `means`
    //! and `variances` [tx, time]. Returns their channel [time, rx, tx], or [rx, tx] for them all.
    virtual std::vector<gr_complex> estimate(std::int64_t /*first*/,
                                             span<const gr_complex> /*means*/,
                                             span<const float> /*variances*/,
                                             int /*iteration*/)
    {
        return {preamble_channel().begin(), preamble_channel().end()};
    }
    //! The symbols that are read from now on have so many bits. Until then they count as QPSK.
    virtual void announce(int /*symbol_bits*/) {}
};

//! Decodes one burst after another, as frame_decoder does on samples.
class MIMO_API symbol_decoder
{
public:
    virtual ~symbol_decoder() = default;
    //! The symbols that open() may read.
    virtual int header_symbols() const = 0;
    virtual frame_status open(symbol_source& source) = 0;
    //! Decodes what is available. Returns the symbols that it needs to go on, or 0 at the end.
    virtual std::int64_t advance(symbol_source& source) = 0;
    //! Of the open frame, or zero if it must be decoded as it comes.
    virtual std::int64_t frame_symbols() const { return 0; }
    //! Fills in the status, payload and sequence.
    virtual frame close() = 0;
};

} // namespace gr::mimo::carrier
