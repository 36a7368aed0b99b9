// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::mimo::channel {

struct fading_config {
    int tx = 1;
    int rx = 1;
    std::string fading = "jakes";    //!< "static", "block", "ar1", "jakes" or "replay"
    std::vector<double> powers{1.0}; //!< [path], linear; unused in a replay
    double doppler = 0;              //!< the largest, in cycles per sample, for "jakes"
    double rho = 0.8;                //!< from block to block, for "ar1"
    int block_length = 10000;        //!< samples per block, or per snapshot of a replay
    double rician_k = 0;             //!< the first path's steady power over its fading power
    //! Square roots R^(1/2) of the antenna correlation matrices, row by row; empty for none.
    std::vector<gr_complex> tx_mixing;
    std::vector<gr_complex> rx_mixing;
    std::vector<gr_complex> snapshots; //!< [snapshot, path, rx, tx], replayed to and fro
    bool glide = true;                 //!< move linearly between snapshots, rather than jump
    std::uint64_t seed = 0;
    double line_of_sight_doppler = 0; //!< the steady part's shift, as a share of `doppler`
};

//! The gains [path, rx, tx] of a channel's paths over time. The same seed gives the same gains.
class MIMO_API fading
{
public:
    //! Over samples `start` to `end` - 1, the gains are `gains` + (sample - start) `slopes`.
    struct segment {
        std::int64_t start = 0;
        std::int64_t end = 0;
        std::vector<gr_complex> gains;
        std::vector<gr_complex> slopes;
    };

    fading(const fading_config& config, int paths);
    ~fading();

    //! The segment that holds `sample`. Time only moves forwards.
    const segment& reach(std::int64_t sample);
    std::vector<gr_complex> at(std::int64_t sample);

    //! Takes effect with the next segment.
    void set_doppler(double doppler);

private:
    void draw(std::int64_t elapsed);
    void shape();

    fading_config d_config;
    std::unique_ptr<class scattering> d_scattering;
    std::vector<gr_complex> d_line_of_sight; // [rx, tx]
    double d_sight_cycles = 0;               // that it has turned
    std::size_t d_snapshot = 0;
    std::vector<gr_complex> d_next; // the gains at d_segment.end
    segment d_segment;
};

} // namespace gr::mimo::channel
