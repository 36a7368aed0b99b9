// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/layout.h"

#include <gnuradio/mimo/hbkf/data_aided_tracker.h>

namespace gr::mimo::ofdm {

//! Tracks the channel of a frame and turns groups of its codewords into LLRs.
//!
//! A tracker's cost is cubic in its taps. So a wide FFT is split into bands of at most 64
//! carriers, each with its own tracker on a coarser grid of delays, and the cost per sample does
//! not grow with the FFT. Codewords are [carrier, slot, rx].
class equaliser
{
public:
    //! The most OFDM symbols that share one update, or half as many as in a very still channel.
    static constexpr int longest_group = 8;

    explicit equaliser(const layout& frame_layout);

    //! Starts a frame from its training codeword.
    void begin(span<const gr_complex> training, int rx, double noise_variance);
    //! Starts afresh from one codeword, whose symbols [carrier, symbol] have been decided.
    void restart(span<const gr_complex> received, span<const gr_complex> symbols);

    //! Detects a codeword with the present estimate, for front_end::follow().
    span<const gr_complex>
    agreement(int codeword, span<const gr_complex> received, const constellation& points);
    //! Adds the next codeword to the group.
    void add(int codeword, span<const gr_complex> received);
    //! Updates the channel from the group, appends the LLRs of its data, and empties it.
    void flush(const constellation& points, std::vector<float>& llrs);

    //! How many codewords the channel holds still for, as far as `points` can tell.
    int group_size(const constellation& points) const;
    //! The codeword, perhaps fractional, at which the estimate holds.
    double moment() const { return d_moment; }
    //! [FFT bin, rx, tx], zero in the guard bands.
    std::vector<gr_complex> response() const;
    //! [carrier, symbol] of the last codeword that was flushed.
    const std::vector<gr_complex>& decisions() const { return d_decisions; }
    //! Some symbols of the last group, before the decisions.
    std::vector<gr_complex> equalised() const;
    double noise_variance() const;

private:
    struct band {
        std::size_t first; //!< carrier
        std::size_t count;
        int centre; //!< the FFT bin that is the tracker's bin zero
        hbkf::data_aided_tracker tracker;
        std::vector<gr_complex> received;
        std::vector<gr_complex> known;
    };

    band make_band(std::size_t first, std::size_t count) const;
    hbkf::codewords
    part(const band& own, span<const gr_complex> received, span<const gr_complex> known) const;
    void collect(const band& own,
                 const hbkf::detection& found,
                 std::size_t member,
                 const constellation& points,
                 std::vector<float>& llrs);

    const layout& d_layout;
    bool d_data_aided;
    std::vector<band> d_bands;
    int d_rx = 0;
    std::vector<int> d_group;
    double d_moment = 0;
    std::vector<gr_complex> d_agreement;
    std::vector<gr_complex> d_decisions;
};

} // namespace gr::mimo::ofdm
