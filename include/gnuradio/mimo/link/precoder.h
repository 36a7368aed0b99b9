// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/span.h>

#include <memory>
#include <vector>

namespace gr::mimo {

//! The weight of each stream on each antenna, for each bin of an OFDM link's FFT. Its scale does
//! not matter, since a precoded burst has the power of a plain one.
struct MIMO_API precoder {
    using sptr = std::shared_ptr<const precoder>;

    int fft_size = 0;
    int tx = 0;
    int streams = 0;
    std::vector<gr_complex> values; //!< [FFT bin, tx, stream]

    //! `bin` may be signed.
    gr_complex at(int bin, int antenna, int stream) const
    {
        return values[((bin & (fft_size - 1)) * tx + antenna) * streams + stream];
    }
    //! Of all antennas and streams together, on average over these `bins`.
    double mean_power(span<const int> bins) const;
};

} // namespace gr::mimo
