// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/error_vector.h"

namespace gr::mimo {
namespace {

constexpr double lowest_evm_db = -100;
constexpr double highest_evm_db = 40;

double error_in_db(double power)
{
    return std::isnan(power) ? highest_evm_db
                             : std::clamp(10 * std::log10(power), lowest_evm_db, highest_evm_db);
}

//! The squared distance from the nearest level on one axis.
double level_distance(double value, const constellation& points)
{
    const double step = points.step();
    const double outermost = (points.levels() - 1) * step / 2;
    const double nearest = std::min((std::floor(std::abs(value) / step) + 0.5) * step, outermost);
    return (std::abs(value) - nearest) * (std::abs(value) - nearest);
}

} // namespace

double error_vector_db(span<const gr_complex> symbols, int streams, const planar& sent)
{
    const std::size_t count = symbols.size() / streams;
    double energy = 0;
    for (int stream = 0; stream < streams; ++stream) {
        for (std::size_t n = 0; n < count; ++n) {
            energy +=
                std::norm(symbols[stream * count + n] - sent.at(stream, sent.length() - count + n));
        }
    }
    return error_in_db(energy / static_cast<double>(symbols.size()));
}

double error_vector_db(span<const gr_complex> symbols, const constellation& points)
{
    double energy = 0;
    for (const gr_complex symbol : symbols) {
        energy += level_distance(symbol.real(), points);
        energy +=
            points.axes() == 2 ? level_distance(symbol.imag(), points) : std::norm(symbol.imag());
    }
    return error_in_db(energy / static_cast<double>(symbols.size()));
}

} // namespace gr::mimo
