// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/grid.h"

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
    void set_disturbance(std::size_t symbol, double noise, double error)
    {
        std::fill_n(precision.row(0) + (symbol - values.first) * values.carriers(),
                    values.carriers(),
                    static_cast<float>(1 / (noise * values.symbols[symbol].noise + error)));
    }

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
    std::vector<planar> llrs{1};
    std::vector<planar> priors{1}; //!< what the code adds to those, after the first round
    int round = 0;
    //! If set, the first round's decisions on the coded bits are appended to it.
    std::vector<std::uint8_t>* raw_bits = nullptr;
};

class estimator
{
public:
    virtual ~estimator() = default;
    //! Fills `channel` and `precision`, from the symbols as far as they are known.
    virtual void estimate(beliefs& state) = 0;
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

struct schedule {
    int rounds;
    int patience;            //!< the rounds in a row that may pass without progress
    bool exhaustive = false; //!< runs all rounds, whatever the checksum says
};

//! Iterates estimator, detector and decoder. Returns true as soon as the checksum holds.
bool iterate(beliefs& state,
             estimator& channel,
             symbol_detector& symbols,
             soft_decoder& code,
             const schedule& plan);

} // namespace gr::mimo
