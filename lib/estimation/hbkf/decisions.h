// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

#include <gnuradio/mimo/coding/constellation.h>
#include <gnuradio/mimo/coding/space_time_code.h>

//! \file
//! Detection of space-time blocks, and what they then show of the channel. Every row runs along
//! the carriers, so that one vector holds many of them.

namespace gr::mimo::hbkf {

//! Space-time blocks that share one channel: Y = H X + N on every carrier.
struct block_rows {
    enum class pilot_share : std::uint8_t { none, some, all };

    int rx;
    std::size_t count;
    planar_view received; //!< complex [block, slot, rx]
    planar_view known;    //!< complex [block, symbol]: pilots, and zero for data
    pilot_share pilots;   //!< with none, `known` is not read
};

//! A channel estimate as the detector needs it.
struct channel_rows {
    enum quality_row : std::uint8_t {
        precision, //!< 1 / (noise + the error that the estimate adds)
        gain,      //!< of a symbol, in constellation's convention
        zeta,      //!< the divisor (72) of the published detector (71)
        quality_rows
    };

    planar response; //!< complex [rx, tx]
    planar quality;
};

//! What the symbols are, given a channel estimate. Each is [block, symbol].
struct decision_rows {
    planar matched; //!< complex
    planar means;   //!< complex; pilots as given
    planar energies;
};

//! Fills `channel.quality` from its response and from the `variance` of that on each carrier.
void rate_channel(const space_time_code& code,
                  span<const float> variance,
                  float noise,
                  channel_rows& channel);

//! Soft decisions, or with `hard` the published ones. A value that is not usable counts as zero.
void decide(const space_time_code& code,
            const block_rows& group,
            const channel_rows& channel,
            const constellation& points,
            bool hard,
            decision_rows& found);

//! Decides that the pilots are what they are, and that the other carriers are empty.
void assume_pilots(const space_time_code& code,
                   const block_rows& group,
                   std::size_t carriers,
                   decision_rows& found);

//! The least-squares channel, complex [rx, tx], and in one more row its weight.
void fit_channel(const space_time_code& code,
                 const block_rows& group,
                 const decision_rows& found,
                 planar& fit);

//! For each block, the inner product of the received values with those expected, over the noise.
void measure_agreement(const space_time_code& code,
                       const block_rows& group,
                       const channel_rows& channel,
                       const decision_rows& found,
                       planar& products);

} // namespace gr::mimo::hbkf
