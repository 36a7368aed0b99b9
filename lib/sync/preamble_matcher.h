// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"
#include "sync/burst.h"
#include "sync/repetition_search.h"

namespace gr::mimo::sync {

//! The second stage of burst detection: correlates a repetition with the antennas' sequences,
//! which gives the whole carrier offset and the timing, and rejects what merely repeats.
class preamble_matcher
{
public:
    //! Carrier offsets up to this, in cycles per sample, are searched. Any other is found only for
    //! a preamble that is well above the noise.
    static constexpr double widest_cfo = 0.13;

    preamble_matcher(const preamble& pattern, int rx);

    std::optional<burst> match(const sample_buffer& buffer, const repetition& found);
    bool may_be_certain(double strength) const;

private:
    //! The stretch of delays, as long as the delay spread, that stands out most from noise.
    struct cluster {
        double score = 0;
        int first = 0;
    };

    //! A guess at the carrier offset's whole bins, and at the spectrum's direction.
    struct hypothesis {
        int shift = 0;
        bool mirrored = false;
        double score = 0;
    };

    //! Tries the likeliest radios first, and rarer ones only as far as `strength` warrants.
    hypothesis best_hypothesis(double rotation, double strength);
    //! Whether the repetition fills as much of the band as a preamble does.
    bool is_wide() const;
    bool is_unmistakable(double strength) const;
    bool is_plausible(double score, double strength) const;
    //! The log-likelihood ratio of a repetition of this strength.
    double repetition_score(double strength) const;
    bool is_certain(double score, double strength) const;
    //! Tries the offsets from `least` to `most` on both sides of zero, until one is beyond doubt.
    //! It must beat `best` by `handicap`.
    void search(double rotation,
                double least,
                double most,
                bool mirrored,
                double handicap,
                hypothesis& best);
    //! Sums an antenna's periods into the FFT's input. Returns their energy before that.
    double sum_periods(span<const gr_complex> samples);
    //! Returns the strength of the repetition on the antennas that it keeps.
    double fold(const sample_buffer& buffer, const repetition& found);
    double independent_antennas() const;
    void measure_profile(const hypothesis& guess, inverse_fft& inverse);
    //! The stretch of this `width` over which running `sums` grow most.
    static cluster richest_stretch(span<const double> sums, int width);
    cluster find_cluster() const;
    int first_path(const cluster& paths) const;

    preamble d_preamble;
    double d_looks = 1;
    double d_filled_bins = 0; //!< how many share the folded energy, on the best antenna
    // Both run over the bins from -period to period - 1, so that any shift of them is contiguous.
    std::array<std::vector<std::vector<gr_complex>>, 2> d_sequences; // [mirrored][tx], conjugated
    std::vector<std::vector<gr_complex>> d_folded;                   // [rx]
    std::vector<gr_complex> d_phasors;                               // [time]
    std::vector<float> d_profile;                                    // [delay], of mean 1
    forward_fft d_forward;
    inverse_fft d_inverse;
    inverse_fft d_search_inverse;
};

} // namespace gr::mimo::sync
