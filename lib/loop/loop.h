// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/attempts.h"
#include "loop/grid.h"

#include <gnuradio/mimo/link/estimator.h>

#include <optional>
#include <vector>

//! \file
//! The parts of an iterative receiver, and the one loop that runs them for every link.

namespace gr::mimo {

//! What the parts pass to each other. A part that is both estimator and detector may keep the
//! channel to itself.
struct beliefs {
    //! Of the first open cell, and of the others after it.
    planar_view received() const { return values.received.view(values.first_cell()); }
    //! Sets the precision on an open symbol, whose channel error adds `error` to the noise.
    void set_error(std::size_t symbol, double error)
    {
        std::fill_n(precision.row(0) + (symbol - values.first) * values.carriers(),
                    values.carriers(),
                    static_cast<float>(1 / (values.noise_variance + error)));
    }
    //! A copy of `count` open symbols from `from` on, with their channel.
    beliefs excerpt(std::size_t from, std::size_t count) const;

    //! Appends the decisions on these LLRs of the coded bits to `raw_bits`, if that is set.
    void keep_raw_bits(span<const float> coded) const
    {
        for (std::size_t i = 0; raw_bits && i < coded.size(); ++i) {
            raw_bits->push_back(coded[i] > 0);
        }
    }

    grid values;
    planar channel;   //!< complex [rx, tx] along the open cells
    planar precision; //!< 1 / (noise + the channel's error), likewise
    //! Rows [symbol, bit], in one planar for each block that has its own detector.
    scratch<planar> llrs{1};
    scratch<planar> priors{1}; //!< what the code adds to those, after the first round
    int round = 0;
    //! If set, the first round's decisions on the coded bits are appended to it.
    std::vector<std::uint8_t>* raw_bits = nullptr;
    //! If set, the link's detector has it make the LLRs.
    const payload_detector* detector = nullptr;
};

struct schedule {
    int rounds;
    int patience;            //!< the rounds in a row that may pass without progress
    bool exhaustive = false; //!< runs all rounds, whatever the checksum says
    int first = 0;           //!< the round that it starts with

    //! With `effort` times the rounds after the first.
    schedule at_effort(double effort) const
    {
        return {
            1 + static_cast<int>(std::ceil((rounds - 1) * effort)), patience, exhaustive, first};
    }
};

class estimator
{
public:
    virtual ~estimator() = default;
    //! Gets ready for a trial of an attempt, and returns its schedule. Unset if it has no such
    //! trial. By default the later rounds go on from the first, and there is no search.
    virtual std::optional<schedule> prepare(attempt kind, int trial, const schedule& usual);
    //! Fills `channel` and `precision`, from the symbols as far as they are known.
    virtual void estimate(beliefs& state) = 0;
    //! Estimates again from the same symbols, whose noise has been measured anew.
    virtual void revise(beliefs& /*state*/) {}
    //! Whether later rounds should give it soft symbols in the grid.
    virtual bool takes_symbols() const { return true; }
    //! Hears the last word on the open symbols, before the grid moves on.
    virtual void confirm(beliefs& /*state*/) {}
    //! How many symbols of the past the grid should keep for it.
    virtual std::size_t memory() const { return 0; }
};

class symbol_detector
{
public:
    virtual ~symbol_detector() = default;
    //! Fills `llrs`, which leave out the priors.
    virtual void detect(beliefs& state) = 0;
    //! Turns `llrs`, which now are posteriors, into the grid's soft symbols.
    virtual void expect(beliefs& state) = 0;
};

//! A bit adds the magnitude of its LLR to a decoder's confidence, up to this. Beyond it, one in
//! 20,000 is wrong, and further growth is no progress.
constexpr float confident_llr = 10;

//! The share of its extrinsic LLRs that a decoder feeds back. With all, the loop settles on its own
//! errors. This did best on vehicular A.
constexpr float extrinsic_trust = 0.7F;

//! Makes `extrinsic` values posteriors, and returns the confidence in those.
double add_channel_llrs(span<const float> llrs, span<float> extrinsic);
//! The mean square of the soft bits, from 0 to 1. It is a little over the information in each.
double certainty(span<const float> llrs);

class soft_decoder
{
public:
    virtual ~soft_decoder() = default;
    //! Decodes `llrs`. True if the checksum holds.
    virtual bool decode(const beliefs& state) = 0;
    //! Those LLRs, in the order of the coded bits.
    virtual span<const float> input() const = 0;
    //! Fills `priors`. Returns a measure of confidence, which rises while there is progress.
    virtual double feed_back(beliefs& state) = 0;
    //! Replaces `llrs` with posteriors.
    virtual void believe(beliefs& state) = 0;
};

//! Makes the attempts on a codeword. Each iterates estimator, detector and decoder until the
//! checksum holds. `usual` is the link's schedule for the first two together.
ending decode_codeword(beliefs& state,
                       estimator& channel,
                       symbol_detector& symbols,
                       soft_decoder& code,
                       const schedule& usual);

} // namespace gr::mimo
