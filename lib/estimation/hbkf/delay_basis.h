// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/dictionary.h"
#include "support/planar.h"

namespace gr::mimo::hbkf {

//! The frequency responses that a delay profile allows, as independent modes.
//!
//! More than 64 carriers are split into equal bands, on a coarser grid of delays. The bands then
//! stand beside the antenna pairs as further columns, so they all share one profile, and the cost
//! per carrier does not grow with the FFT.
class delay_basis
{
public:
    //! `bins` rise, and lie side by side on each side of DC.
    delay_basis(span<const int> bins, int fft_size, int cyclic_prefix);
    //! For a channel that may have paths at any delay, as a precoder gives it.
    //! It holds several profiles, from a small room's to one with no smoothness at all. Those of
    //! rooms centre on a third of the prefix.
    static delay_basis for_any_delay(span<const int> bins, int fft_size, int cyclic_prefix);

    const std::shared_ptr<const dictionary>& atoms() const { return d_atoms; }
    //! Takes the powers of the dictionary's taps.
    void set_profile(const real_vector& profile);
    //! Returns to the first profile, which has unit power and is flat over the prefix.
    void forget_profile() { d_chosen = 0; }
    //! Takes the profile under which `bands`, with noise of the variance 1 / `weight`, are the most
    //! likely. False if it has only one.
    bool choose_profile(const matrix& bands, double weight);
    //! The first so many taps are those that the prefix allows.
    int likely_taps() const { return d_likely_taps; }

    //! The prior variance of each mode, from the largest down.
    const real_vector& powers() const { return modes().powers; }
    //! A band's carriers. A mode's variance over this is what it adds to a carrier's.
    int width() const { return d_atoms->carriers(); }

    //! Complex rows [pair] along all carriers, as [carrier of a band, band and pair].
    matrix to_bands(const planar& response) const;
    //! From that to [mode, band and pair], and from there back to rows.
    matrix analyse(const matrix& bands) const { return times(modes().analysis, bands); }
    //! The matrix that does so for bands to which another channel adds, with its sign changing from
    //! bin to bin. The profile lies so many times, `snr`, above their noise.
    matrix separating_analysis(double snr) const;
    void synthesise(const matrix& modes, planar& response) const;

private:
    struct mode_set {
        real_vector powers;
        matrix analysis;  // [mode, carrier]
        matrix synthesis; // its adjoint
    };

    delay_basis() = default;
    //! Splits the `bins` into bands. Returns those of one, counted from its middle.
    std::vector<int> split(span<const int> bins);
    void use_atoms(int size, int taps, const std::vector<int>& carriers);
    mode_set modes_of(const real_vector& profile) const;
    const mode_set& modes() const
    {
        return d_chosen < d_profiles.size() ? d_profiles[d_chosen] : d_learned;
    }

    std::size_t d_carriers = 0;
    std::vector<std::size_t> d_firsts; //!< the first carrier of each band
    std::shared_ptr<const dictionary> d_atoms;
    matrix d_responses; //!< [carrier, tap]
    matrix d_gram;
    int d_likely_taps = 0;
    std::vector<mode_set> d_profiles;
    mode_set d_learned;
    std::size_t d_chosen = 0; //!< past the profiles, it is the learned one
};

} // namespace gr::mimo::hbkf
