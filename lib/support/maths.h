// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/span.h>

#include <cmath>
#include <complex>
#include <cstdint>

namespace gr::mimo {

constexpr double two_pi = 6.283185307179586476925;

//! exp(j 2 pi cycles), accurate however many whole cycles there are.
inline std::complex<double> turn(double cycles)
{
    return std::polar(1.0, two_pi * (cycles - std::round(cycles)));
}

//! `value` modulo `period`, in [0, period).
inline int wrap(int value, int period)
{
    const int rest = value % period;
    return rest < 0 ? rest + period : rest;
}

//! An FFT bin as a signed frequency, in [-size / 2, size / 2).
inline int signed_bin(int bin, int size)
{
    return wrap(bin + size / 2, size) - size / 2;
}

template <typename T>
T divide_up(T value, T divisor)
{
    return (value + divisor - 1) / divisor;
}

//! Where a parabola through three equally spaced values peaks, in spacings from the middle one.
inline double parabola_peak(double left, double middle, double right)
{
    const double curvature = left - 2 * middle + right;
    return curvature < 0 ? std::fmax(-1.0, std::fmin(1.0, 0.5 * (left - right) / curvature)) : 0.0;
}

//! Sums of the squares of larger values may overflow.
constexpr float largest_sample = 1e15F;

//! False for NaN, for infinity, and for absurdly large values.
inline bool is_usable(std::complex<float> value)
{
    return std::abs(value.real()) < largest_sample && std::abs(value.imag()) < largest_sample;
}

//! phasors[n] = turn(cycles + n step).
inline void fill_phasors(span<std::complex<float>> phasors, double cycles, double step)
{
    std::complex<double> phasor = turn(cycles);
    const std::complex<double> factor = turn(step);
    for (auto& value : phasors) {
        value = static_cast<std::complex<float>>(phasor);
        phasor *= factor;
    }
}

//! phasors[k] = turn(cycles + bins[k] step), for rising `bins`.
inline void fill_carrier_phasors(span<std::complex<float>> phasors,
                                 span<const int> bins,
                                 double cycles,
                                 double step)
{
    int bin = bins[0];
    std::complex<double> phasor = turn(cycles + bin * step);
    const std::complex<double> factor = turn(step);
    for (std::size_t k = 0; k < bins.size(); ++k) {
        for (; bin < bins[k]; ++bin) {
            phasor *= factor;
        }
        phasors[k] = static_cast<std::complex<float>>(phasor);
    }
}

} // namespace gr::mimo
