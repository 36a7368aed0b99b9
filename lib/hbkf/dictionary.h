// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hbkf/algebra.h"

#include <memory>
#include <vector>

namespace gr::mimo::hbkf {

using carrier_mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

//! An observation in the filters' terms. Antenna pairs are columns, in the order [rx, tx].
struct measurement {
    matrix values;       // [carrier, pair]
    real_vector weights; // [carrier]
    double elapsed;
};

//! What some of the carriers can show of the taps: F = reduction^H atoms on those carriers.
struct subspace {
    carrier_mask mask;

    matrix atoms;     // [rank, tap]
    matrix reduction; // [rank, carrier]: orthonormal rows, zero outside the mask
};

//! The partial DFT matrix F that takes taps to carriers.
class dictionary
{
public:
    dictionary(int fft_size, int taps, int first_tap, const std::vector<int>& carriers);

    int fft_size() const { return static_cast<int>(d_all_bins.rows()); }
    int taps() const { return static_cast<int>(d_all_bins.cols()); }
    int first_tap() const { return d_first_tap; }
    int carriers() const { return static_cast<int>(d_carriers.size()); }

    //! F^H W F, [tap, tap].
    matrix gram(const real_vector& weights) const;
    //! F^H W Y, [tap, pair].
    matrix match(const matrix& values, const real_vector& weights) const;
    //! `values` [carrier, pair] as they would be if the channel were `delay` samples earlier.
    matrix advance(const matrix& values, double delay) const;
    //! The response [FFT bin, pair] of `taps`, delayed by `delay` samples.
    matrix response(const matrix& taps, double delay) const;
    //! The diagonal of F M F^H on all FFT bins.
    real_vector response_variance(const matrix& covariance) const;

    //! The least distance in taps at which the carriers confuse two delays, or taps() if none.
    int alias_period() const;

    std::shared_ptr<const subspace> restrict_to(const carrier_mask& mask) const;

private:
    int d_first_tap;
    std::vector<int> d_carriers; // signed
    matrix d_all_bins;           // [FFT bin, tap]
    matrix d_observed;           // [carrier, tap]
    matrix d_matcher;            // its adjoint
    std::shared_ptr<const subspace> d_whole;
};

} // namespace gr::mimo::hbkf
