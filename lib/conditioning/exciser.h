// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"
#include "sync/burst_search.h"

namespace gr::mimo::conditioning {

//! Removes whatever is strong and narrow from each antenna: a line near DC, tones, chirps, and
//! neighbours inside or outside the band.
//!
//! It transforms overlapping stretches of the samples, and subtracts the bins that stand far above
//! the level of the link's own signal, or of the noise between bursts. An interferer need not hold
//! still from one stretch to the next. The signal in those bins is lost too, but only what comes
//! from the interferer's direction. On OFDM that is noise on a few subcarriers, which the loop
//! learns.
class exciser
{
public:
    //! The length of a stretch. A longer one would cost less signal for a tone and more for a
    //! chirp.
    static constexpr int size = 2048;
    static constexpr int hop = size / 2;

    //! Where the removed power lay, in cycles per sample.
    struct band {
        double low;
        double high; //!< below `low` if the band runs on round 0.5
        double centre;
        bool is_tone;
    };

    exciser(int antennas, const sync::burst_shape& shape);

    //! Whether the last stretch of `samples` holds something to remove. Steady DC is left to the
    //! demodulators. If the air is `idle`, what is faint beside the noise does not count either.
    bool is_needed(const sample_buffer& samples, bool idle);
    //! Prepares to go on from the end of `cleaned`, which is a multiple of `hop`.
    void begin(const sample_buffer& samples, const sample_buffer& cleaned);
    //! Appends to `cleaned` all that `samples` allow.
    void apply(const sample_buffer& samples, sample_buffer& cleaned);
    //! The samples from this one on are padding.
    void end_at(std::int64_t sample) { d_end = sample; }

    //! Of late, per sample and antenna.
    double removed_power() const;
    //! The strongest first.
    std::vector<band> bands() const;

private:
    struct known_band {
        int stretches = 0; //!< for which it is still remembered
        float power = 0;
    };

    //! An antenna's stretch.
    struct spectrum {
        std::vector<gr_complex> bins =
            std::vector<gr_complex>(size); //!< whose powers sum to a sample's
        std::bitset<size> marked;          //!< those that stand out
        float level = 0;                   //!< as signal_level() gives it
        float steadiness = 1;
        std::vector<known_band> known_bands; //!< [cell]
    };

    //! Fills an antenna's spectrum and `d_powers` from its stretch at `first`, less `dc`.
    void transform(const sample_buffer& samples, int antenna, std::int64_t first, gr_complex dc);
    //! Marks the bins of the last one that stand out, and returns their power.
    double mark(spectrum& own);
    //! Leaves only the interference in the bins from `first` to `end` - 1 of all antennas.
    void isolate(int first, int end);
    //! The power of a bin that the link's signal fills well.
    float signal_level(span<const float> means) const;
    //! Subtracts the interference in the stretch from `first`: from `cleaned` if that holds its
    //! first half, and from the second half at the next call.
    void subtract(const sample_buffer& samples, std::int64_t first, sample_buffer* cleaned);

    sync::burst_shape d_shape;
    std::vector<gr_complex> d_analysis; //!< the two windows
    std::vector<gr_complex> d_synthesis;
    std::vector<std::vector<gr_complex>> d_tails;       //!< [antenna][time]
    std::vector<std::pair<gr_complex, double>> d_means; //!< and powers, at the last is_needed()
    std::int64_t d_end = std::numeric_limits<std::int64_t>::max();
    std::vector<spectrum> d_spectra;
    std::vector<float> d_powers;  //!< of the last transform()
    std::vector<float> d_removed; //!< [bin], a running mean
    int d_stretches = 0;
    forward_fft d_forward;
    inverse_fft d_inverse;
};

} // namespace gr::mimo::conditioning
