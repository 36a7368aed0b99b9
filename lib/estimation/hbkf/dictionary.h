// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/algebra.h"

#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

namespace gr::mimo::hbkf {

using carrier_mask = scratch<std::uint8_t>;

//! An observation in the filters' terms. Antenna pairs are columns, in the order [rx, tx].
struct measurement {
    matrix values;           // [carrier, pair]
    scratch<double> weights; //!< [carrier], or [tx, carrier] if the antennas' carriers differ
    double elapsed;
};

//! What some of the carriers can show of the taps: F = reduction^H atoms on those carriers.
struct subspace {
    carrier_mask mask;
    int carriers; //!< in the mask

    matrix atoms;     // [rank, tap]
    matrix matcher;   // its adjoint
    matrix gram;      // their product, [tap, tap]
    matrix reduction; // [rank, carrier]: orthonormal rows, zero outside the mask
};

//! The partial DFT matrix F that takes taps to carriers.
//!
//! Its frequencies count from the middle of the carriers. That only turns the phase of each tap,
//! and makes most matrices real if the carriers and their weights are symmetric.
class dictionary
{
public:
    dictionary(int fft_size, int taps, int first_tap, const std::vector<int>& carriers);

    int fft_size() const { return d_all_bins.rows(); }
    int taps() const { return d_all_bins.cols(); }
    int carriers() const { return static_cast<int>(d_carriers.size()); }

    //! F, [carrier, tap].
    matrix responses() const { return d_matcher.adjoint(); }
    //! Its first column.
    const matrix& first_response() const { return d_first_atom; }
    //! The signed FFT bin of a carrier.
    int bin(int carrier) const { return d_carriers[carrier]; }
    //! F^H W F, [tap, tap].
    matrix gram(span<const double> weights) const;
    //! F^H W Y, [tap, pair].
    matrix match(const matrix& values, span<const double> weights) const;
    //! `values` [carrier, pair] as they would be if the channel were `delay` samples earlier.
    matrix advance(matrix values, double delay) const;
    //! `taps` with the phases that frequencies counted from bin zero give them.
    matrix impulse_response(matrix taps) const;
    //! The response [FFT bin, pair] of `taps`, delayed by `delay` samples.
    matrix response(const matrix& taps, double delay) const;
    //! The diagonal of F M F^H on all FFT bins.
    void response_variance(const matrix& covariance, span<float> variance) const;

    //! The least distance in taps at which the carriers confuse two delays, or taps() if none.
    int alias_period() const { return d_alias_period; }
    //! The same for carriers of these weights.
    int find_alias_period(span<const double> weights) const;

    //! The subspace of the carriers in `mask`. Several threads may call it at once.
    std::shared_ptr<const subspace> restrict_to(const carrier_mask& mask) const;

private:
    std::shared_ptr<const subspace> factorise(const carrier_mask& mask) const;

    std::vector<int> d_carriers;       // signed
    std::vector<complex> d_tap_phases; // [tap]
    matrix d_all_bins;                 // [FFT bin, tap]
    matrix d_matcher;                  // [tap, carrier]: F^H
    matrix d_first_atom;               // [carrier, 1]
    int d_alias_period;
    //! Made on first use, since a grid tracker needs none until a codeword fails.
    mutable std::shared_ptr<const subspace> d_whole;
    //! The last part that was asked for. A link asks for its pilots in every frame.
    mutable std::shared_ptr<const subspace> d_part;
    mutable std::mutex d_mutex;
};

} // namespace gr::mimo::hbkf
