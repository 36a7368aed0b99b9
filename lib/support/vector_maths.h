// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/planar.h"

//! \file
//! Loops over signals, in the widest vectors that the processor has.

namespace gr::mimo {

//! sum a[n] b[n]
float dot(span<const float> a, span<const float> b);
gr_complex mean_of(span<const gr_complex> samples);
//! centred[n] = samples[n] - their mean
void subtract_mean(span<const gr_complex> samples, span<gr_complex> centred);
//! sum a[n] conj(b[n])
gr_complex inner(span<const gr_complex> a, span<const gr_complex> b);
//! sum[n] += the sum over i of taps[i] signal[n + i]
void add_filtered(span<const gr_complex> signal, span<const float> taps, span<gr_complex> sum);
//! sum[n] += (gain + (first + n) slope) signal[n]
void add_scaled(span<const gr_complex> signal,
                gr_complex gain,
                gr_complex slope,
                int first,
                span<gr_complex> sum);

//! phasors[n] = turn(cycles + n step)
void fill_phasors(span<gr_complex> phasors, double cycles, double step);
//! mixed[n] = (signal[n] - dc) phasors[n]
void mix(span<const gr_complex> signal,
         gr_complex dc,
         span<const gr_complex> phasors,
         span<gr_complex> mixed);
//! sum[n] += |signal[n]|^2
void add_powers(span<const gr_complex> signal, span<float> sum);
//! Copies `signal`, with zero for each I or Q value that is NaN, infinite or absurdly large.
void copy_usable(span<const gr_complex> signal, span<gr_complex> copy);
//! Multiplies `signal` by `gain`, and then cuts its magnitudes off at `peak`.
void scale_and_limit(span<gr_complex> signal, float gain, float peak);
//! llrs[n] = bounded_llr(gain llrs[n], limit)
void bound_llrs(span<float> llrs, float gain, float limit);
//! llrs[n] = `size` for a one in `bits`, and minus that for a zero
void fill_llrs(span<const std::uint8_t> bits, float size, span<float> llrs);

//! values[n, row] = rows[row, n]
void interleave(const planar& rows, span<float> values);

} // namespace gr::mimo
