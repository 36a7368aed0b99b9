// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::mimo::hbkf {

//! A complex matrix, stored column by column with real and imaginary parts in turn.
struct operand {
    const double* parts;
    std::size_t rows;
    std::size_t columns;
    bool adjoint; //!< `parts` holds the conjugate transpose
};

void multiply_parts(const operand& a, const operand& b, double* product);
void column_dots(const operand& a, const operand& b, double* dots);
void invert_parts(const operand& positive, double* inverse);

} // namespace gr::mimo::hbkf
