// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/burst.h"
#include "sync/repetition_search.h"

#include <gnuradio/fft/fft.h>

namespace gr::mimo::sync {

//! The second stage of burst detection: correlates a repetition with the antennas' sequences,
//! which gives the whole carrier offset and the timing, and rejects what merely repeats.
class preamble_matcher
{
public:
    //! Carrier offsets up to this, in cycles per sample, are searched.
    static constexpr double widest_cfo = 0.06;

    preamble_matcher(const preamble& shape, int rx);

    //! Fills the start, cfo and certain fields.
    std::optional<burst> match(const sample_buffer& buffer, const repetition& found);

private:
    //! The stretch of delays, as long as the delay spread, that stands out most from noise.
    struct cluster {
        double score = 0;
        int first = 0;
    };

    //! Returns the strength of the repetition on the antennas that it keeps.
    double fold(const sample_buffer& buffer, const repetition& found);
    double independent_antennas() const;
    void measure_profile(int shift, gr::fft::fft_complex_rev& inverse, int size);
    cluster find_cluster() const;
    int first_path(const cluster& paths) const;

    preamble d_shape;
    int d_search_size;
    double d_looks = 1;
    double d_filled_bins = 0; //!< how many share the folded energy, on the best antenna
    std::vector<std::vector<gr_complex>> d_sequences; // [tx][FFT bin]
    std::vector<std::vector<gr_complex>> d_folded;    // [rx][FFT bin]
    std::vector<double> d_profile;                    // [delay], of mean 1
    gr::fft::fft_complex_fwd d_forward;
    gr::fft::fft_complex_rev d_inverse;
    gr::fft::fft_complex_rev d_search_inverse;
};

} // namespace gr::mimo::sync
