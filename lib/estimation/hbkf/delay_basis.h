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

    const std::shared_ptr<const dictionary>& atoms() const { return d_atoms; }
    //! Takes the powers of the dictionary's taps.
    void set_profile(const real_vector& profile);
    //! Returns to a profile of unit power that is flat over the prefix.
    void forget_profile() { d_modes = d_flat; }

    //! The prior variance of each mode, from the largest down.
    const real_vector& powers() const { return d_modes.powers; }
    //! A band's carriers. A mode's variance over this is what it adds to a carrier's.
    int width() const { return d_atoms->carriers(); }

    //! Complex rows [pair] along all carriers, as [carrier of a band, band and pair].
    matrix to_bands(const planar& response) const;
    //! From that to [mode, band and pair], and from there back to rows.
    matrix analyse(const matrix& bands) const { return times(d_modes.analysis, bands); }
    void synthesise(const matrix& modes, planar& response) const;

private:
    struct mode_set {
        real_vector powers;
        matrix analysis;  // [mode, carrier]
        matrix synthesis; // its adjoint
    };

    std::size_t d_carriers;
    std::vector<std::size_t> d_firsts; //!< the first carrier of each band
    std::shared_ptr<const dictionary> d_atoms;
    matrix d_responses; //!< [carrier, tap]
    matrix d_gram;
    mode_set d_flat;
    mode_set d_modes;
};

} // namespace gr::mimo::hbkf
