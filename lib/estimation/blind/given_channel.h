// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/blind/block_estimator.h"
#include "estimation/blind/codeword.h"

namespace gr::mimo::blind {

//! A codeword's channel as another estimator gives it, and the soft symbols that it is given.
class given_channel
{
public:
    given_channel(const codec_config& config, const codeword_map& map, int rx);

    void estimate(const decode_hints& hints, int iteration);
    //! Makes posterior `llrs` [tx, bit] the soft symbols of a block.
    void expect(std::size_t block, const planar& llrs);

    //! The mean over a block's data.
    small_matrix mean(std::size_t block) const;
    //! Whether it differs from symbol to symbol.
    bool varies() const { return d_channel.size() > static_cast<std::size_t>(d_rx) * d_tx; }
    //! One that varies, as complex rows [rx, tx] along a block's data, on the scale of `samples`.
    planar along(std::size_t block, const block_estimator& samples) const;

private:
    //! The time of a block's first data symbol.
    std::size_t data_start(std::size_t block) const;

    const codeword_map& d_map;
    int d_tx;
    int d_rx;
    std::size_t d_length;
    scratch<gr_complex> d_means; // [tx, time]
    scratch<float> d_variances;
    std::vector<gr_complex> d_channel;
};

} // namespace gr::mimo::blind
