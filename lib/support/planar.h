// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/maths.h"
#include "support/scratch.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/span.h>

namespace gr::mimo {

//! The most floats in a vector register of any target.
constexpr std::size_t widest_vector = 16;

//! The rows of a planar from some column on. A vector may be read from any of its columns.
struct planar_view {
    const float* first = nullptr;
    std::size_t stride = 0;

    const float* row(std::size_t index) const { return first + index * stride; }
    gr_complex at(std::size_t signal, std::size_t n) const
    {
        return {row(2 * signal)[n], row(2 * signal + 1)[n]};
    }
};

//! The same for writing. A kernel holds its rows as these or as views, since to the compiler any
//! store of a vector may have changed a planar itself.
struct planar_target {
    float* first = nullptr;
    std::size_t stride = 0;

    float* row(std::size_t index) const { return first + index * stride; }
};

//! Rows of floats along time or frequency, each padded to whole vectors.
//! A complex signal takes two rows, real then imaginary.
class planar
{
public:
    static std::size_t stride_for(std::size_t length)
    {
        return divide_up(length, widest_vector) * widest_vector;
    }

    //! Clears all values, and the padding.
    void reset(std::size_t rows, std::size_t length)
    {
        reshape(rows, length);
        std::fill_n(d_values.data(), rows * d_stride, 0.0F);
    }

    //! For values that are about to be written. With the same length, the rows keep what they held.
    void reshape(std::size_t rows, std::size_t length)
    {
        d_rows = rows;
        d_length = length;
        d_stride = stride_for(length);
        d_values.resize(std::max(d_values.size(), rows * d_stride + widest_vector));
    }

    //! Takes `length` values from `first` on, of each row of `signals`. A part that is not finite,
    //! or absurdly large, becomes zero.
    void
    load(span<const gr_complex> signals, std::size_t count, std::size_t first, std::size_t length)
    {
        reset(2 * count, length);
        for (std::size_t index = 0; index < count; ++index) {
            const auto* parts = reinterpret_cast<const float*>(
                signals.data() + index * (signals.size() / count) + first);
            float* real = row(2 * index);
            float* imag = row(2 * index + 1);
            for (std::size_t n = 0; n < length; ++n) {
                real[n] = std::abs(parts[2 * n]) < largest_sample ? parts[2 * n] : 0.0F;
                imag[n] = std::abs(parts[2 * n + 1]) < largest_sample ? parts[2 * n + 1] : 0.0F;
            }
        }
    }

    std::size_t rows() const { return d_rows; }
    std::size_t length() const { return d_length; }
    std::size_t stride() const { return d_stride; }
    float* row(std::size_t index) { return d_values.data() + index * d_stride; }
    const float* row(std::size_t index) const { return d_values.data() + index * d_stride; }
    span<float> all() { return {d_values.data(), d_rows * d_stride}; }
    span<const float> all() const { return {d_values.data(), d_rows * d_stride}; }
    planar_view view(std::size_t column = 0) const { return {d_values.data() + column, d_stride}; }
    planar_target target(std::size_t column = 0) { return {d_values.data() + column, d_stride}; }

    //! Puts the rows of `more`, which has the same length, after its own.
    void append(const planar& more)
    {
        const std::size_t before = d_rows;
        reshape(before + more.rows(), more.length());
        std::copy(more.all().begin(), more.all().end(), row(before));
    }

    //! A copy of `count` columns from `first` on.
    planar columns(std::size_t first, std::size_t count) const
    {
        planar part;
        part.reset(d_rows, count);
        part.copy_columns(*this, first, count, 0);
        return part;
    }
    //! Fills `count` columns from `to` on, with those of `from` that begin at `first`.
    void copy_columns(const planar& from, std::size_t first, std::size_t count, std::size_t to)
    {
        for (std::size_t index = 0; index < d_rows; ++index) {
            std::copy_n(from.row(index) + first, count, row(index) + to);
        }
    }

    gr_complex at(std::size_t signal, std::size_t n) const { return view().at(signal, n); }

    void set(std::size_t signal, std::size_t n, gr_complex value)
    {
        row(2 * signal)[n] = value.real();
        row(2 * signal + 1)[n] = value.imag();
    }

private:
    std::size_t d_rows = 0;
    std::size_t d_length = 0;
    std::size_t d_stride = 0;
    scratch<float> d_values;
};

} // namespace gr::mimo
