// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"
#include "support/small_matrix.h"

namespace gr::mimo {

//! The largest singular value over the least.
double condition_number(const small_matrix& channel);

struct disturbance {
    double noise;      //!< the variance of one received value
    double distortion; //!< of each transmit antenna, relative to its power
};

//! The part of the noise that known symbols show, and a preamble's repeats do not. Each measure is
//! good to a tenth or so, and a small excess is chance.
inline double hidden_noise(double known, double repeated)
{
    return known > 1.5 * repeated ? known - repeated : 0;
}

//! H^H R^-1 H, where R = noise I + distortion H H^H. What the transmitter distorts crosses the
//! channel with the signal, so more receive antennas do not average it out.
small_matrix gram_of(const small_matrix& channel, const disturbance& level);

//! What a channel carries of so many streams, judged by the mutual information on some carriers.
//!
//! Fewer streams than antennas take the antennas in turn, unless one stream has the space-time
//! code.
class stream_capacity
{
public:
    //! So many carriers, spread over the band, stand for all. Up to four antennas divide it.
    static constexpr std::size_t sampled_carriers = 12;

    explicit stream_capacity(int streams, bool space_time = true)
        : d_streams(streams),
          d_space_time(space_time && streams == 1)
    {
    }

    //! Takes the next carrier's gram_of().
    void add(const small_matrix& gram);

    //! Whether the LDPC code at this rate gets nine frames in ten through, with symbols of `bits`.
    bool carries(int bits, double code_rate) const;
    //! A stream's SNR after a linear MMSE filter: the one that has the carriers' mean capacity.
    double linear_snr(int stream) const;

private:
    //! Each is log2(1 + SNR).
    struct rates {
        double linear;
        double iterated; //!< as a receiver that iterates with its decoder gets it
    };

    int d_streams;
    bool d_space_time;
    scratch<rates> d_rates; //!< [carrier, stream]
};

} // namespace gr::mimo
