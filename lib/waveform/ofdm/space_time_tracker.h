// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/joint_tracker.h"
#include "loop/loop.h"
#include "waveform/ofdm/carrier_rows.h"
#include "waveform/ofdm/layout.h"

namespace gr::mimo::ofdm {

//! Tracks the channel of a frame forwards, from its own decisions on groups of blocks.
//!
//! A tracker's cost is cubic in its taps. So a wide FFT is split into bands of at most 64
//! carriers, each with its own tracker on a coarser grid of delays, and an update's cost per
//! carrier does not grow with the FFT. Blocks are [slot, rx] along the carriers.
class space_time_tracker
{
public:
    //! Up to this many OFDM symbols share one update, or twice as many on a very still channel.
    static constexpr int longest_group = 8;

    explicit space_time_tracker(const layout& frame_layout);

    //! A noisy channel from the training block alone, shaped as response().
    scratch<gr_complex> rough_response(const planar& training);
    //! Starts a frame from its training block.
    void begin(const planar& training, double noise_variance);
    //! Starts afresh from the last block that was flushed, and from the decisions on it.
    void restart(const planar& received);

    //! Detects a block with the present estimate, for demodulator::follow().
    bin_moments agreement(int block,
                          const planar& received,
                          const constellation& points,
                          const carrier_rows& carriers);
    //! Adds the next block to the group.
    void add(int block, const planar& received);
    //! Updates the channel from the group if it should `learn`, and empties it.
    void flush(const constellation& points, bool learn);
    //! Gives `count` open symbols from `first` on the present estimate.
    void fill(beliefs& state, std::size_t first, std::size_t count) const;
    //! The same for a single symbol, without its grid.
    const beliefs& held();

    //! How many blocks the channel holds still for, as far as `points` can tell.
    int group_size(const constellation& points) const;
    //! The block, perhaps fractional, at which the estimate holds.
    double moment() const { return d_moment; }
    //! [FFT bin, rx, tx], zero in the guard bands.
    scratch<gr_complex> response() const;
    double noise_variance() const;

private:
    struct band {
        std::size_t first; //!< carrier
        std::size_t count;
        std::unique_ptr<hbkf::joint_tracker> tracker;
    };
    using pilot_share = hbkf::block_rows::pilot_share;

    band make_band(std::size_t first, std::size_t count) const;
    //! The carriers from `first` of some blocks.
    hbkf::block_rows
    part(std::size_t first, const planar& received, const planar& known, pilot_share pilots) const;
    void start_from(const planar& received, const planar& symbols, double noise_variance);

    const layout& d_layout;
    bool d_data_aided;
    std::vector<band> d_bands;
    double d_moment = 0;
    //! The group is the blocks from `d_first` to `d_last`.
    int d_first = 0;
    int d_last = 0;
    bool d_has_pilots = false;
    planar d_received;
    planar d_known;
    hbkf::decision_rows d_training;
    planar d_work;
    beliefs d_held;
};

} // namespace gr::mimo::ofdm
