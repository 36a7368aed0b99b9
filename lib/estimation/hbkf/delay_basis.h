// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/dictionary.h"
#include "support/planar.h"

#include <map>

namespace gr::mimo::hbkf {

//! The frequency responses that a delay profile allows, as independent modes.
//!
//! More than 64 carriers are split into equal bands, on a coarser grid of delays. The bands then
//! stand beside the antenna pairs as further signals, so they all share one profile, and the cost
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

    const std::shared_ptr<const dictionary>& atoms() const { return d_tables->atoms; }
    //! Takes the powers of the dictionary's taps.
    void set_profile(const real_vector& profile);
    //! Returns to the first profile, which has unit power and is flat over the prefix.
    void forget_profile() { d_chosen = 0; }
    //! Takes the profile under which `bands`, with noise of the variance 1 / `weight`, are the most
    //! likely. False if it has only one.
    bool choose_profile(const planar& bands, double weight);
    //! The first so many taps are those that the prefix allows.
    int likely_taps() const { return d_tables->likely_taps; }

    //! The prior variance of each mode, from the largest down.
    const real_vector& powers() const { return modes().powers; }
    //! A band's carriers. A mode's variance over this is what it adds to a carrier's.
    int width() const { return atoms()->carriers(); }

    //! Complex rows [pair] along all carriers, as rows [band, pair] in the form of fold_band().
    planar to_bands(const planar& response) const;
    //! From that to such rows along the modes, and from there back to all carriers.
    planar analyse(const planar& bands) const;
    void synthesise(const planar& modes, planar& response) const;
    //! Analyses bands to which another channel adds, with its sign changing from bin to bin. The
    //! profile lies so many times, `snr`, above their noise.
    planar separate(const planar& bands, double snr);

private:
    struct mode_set {
        real_vector powers;
        matrix vectors;   //!< [folded carrier, mode]
        planar analysis;  //!< the same
        planar synthesis; //!< its transpose
    };

    //! What depends on the carriers alone.
    struct tables {
        tables(span<const int> bins, int fft_size, int cyclic_prefix, bool any_delay);
        //! Splits the `bins` into bands. Returns those of one, counted from its middle.
        std::vector<int> split(span<const int> bins);
        mode_set modes_of(const real_vector& profile) const;

        std::size_t carriers;
        std::vector<std::size_t> firsts; //!< the first carrier of each band
        std::shared_ptr<const dictionary> atoms;
        matrix responses; //!< [folded carrier, tap]
        matrix gram;
        int likely_taps;
        std::vector<mode_set> profiles;
    };

    delay_basis(span<const int> bins, int fft_size, int cyclic_prefix, bool any_delay);
    const mode_set& modes() const
    {
        return d_chosen < d_tables->profiles.size() ? d_tables->profiles[d_chosen] : d_learned;
    }
    planar separating_analysis(double snr) const;

    std::shared_ptr<const tables> d_tables;
    mode_set d_learned;
    std::size_t d_chosen = 0; //!< past the profiles, it is the learned one
    //! By profile and step of the SNR.
    std::map<std::pair<std::size_t, long>, planar> d_separations;
};

//! Several such bands side by side, as the dictionary's [carrier, band and pair].
matrix unfolded(span<const planar> bands);

} // namespace gr::mimo::hbkf
