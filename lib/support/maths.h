// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/span.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <vector>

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

//! The best of `score` on a grid within `reach` of `centre`, refined by ever closer parabolas.
template <typename Score>
double maximise(const Score& score, double centre, double reach, double step, int refinements)
{
    double best = centre;
    double highest = std::numeric_limits<double>::lowest();
    const auto steps = static_cast<int>(reach / step);
    for (int i = -steps; i <= steps; ++i) {
        const double at = centre + i * step;
        if (const double value = score(at); value > highest) {
            highest = value;
            best = at;
        }
    }
    for (int round = 0; round < refinements; ++round) {
        step /= 2;
        best += step * parabola_peak(score(best - step), score(best), score(best + step));
    }
    return best;
}

//! Copies `values` [first, second, rest] to `swapped` [second, first, rest].
inline void swap_axes(span<const std::complex<float>> values,
                      std::size_t first,
                      std::size_t second,
                      span<std::complex<float>> swapped)
{
    const std::size_t rest = values.size() / (first * second);
    for (std::size_t i = 0; i < first * second; ++i) {
        std::copy_n(&values[i * rest], rest, &swapped[(i % second * first + i / second) * rest]);
    }
}

//! Sums of the squares of larger values may overflow.
constexpr float largest_sample = 1e15F;

//! False for NaN, for infinity, and for absurdly large values.
inline bool is_usable(std::complex<float> value)
{
    return std::abs(value.real()) < largest_sample && std::abs(value.imag()) < largest_sample;
}

//! `llr` within +-`limit`, and zero for NaN.
inline float bounded_llr(float llr, float limit)
{
    const float below = llr < limit ? llr : limit;
    return std::isnan(llr) ? 0.0F : (below > -limit ? below : -limit);
}

} // namespace gr::mimo
