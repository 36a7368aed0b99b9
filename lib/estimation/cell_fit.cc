// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/cell_fit.h"

#include <gnuradio/mimo/api.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/cell_fit.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::fitting::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! What a vector of cells should hold, and how far to trust that. Lanes past the symbol's last
//! carrier get no weight.
struct expectation {
    HWY_INLINE expectation(const beliefs& state, std::size_t symbol, std::size_t k, float noise)
        : cell(symbol * state.values.carriers() + k),
          inside(hn::FirstN(tag(), state.values.carriers() - k))
    {
        const grid& values = state.values;
        const std::size_t open = cell - values.first_cell();
        vec doubt = splat(0.0F);
        for (int r = 0; r < values.rx; ++r) {
            cvec sum = complex_zero();
            for (int t = 0; t < values.tx; ++t) {
                const cvec gain = load(state.channel, r * values.tx + t, open);
                sum = add_product(sum, gain, load(values.sent, t, cell));
                doubt = hn::MulAdd(norm(gain), load(values.variances.row(t) + cell), doubt);
            }
            mean[r] = keep_if(inside, sum);
        }
        doubt = hn::MulAdd(doubt, splat(1 / static_cast<float>(values.rx)), splat(noise));
        weight = hn::IfThenElseZero(inside, splat(1.0F) / doubt);
    }

    std::size_t cell;
    mask inside;
    cvec mean[max_antennas];
    vec weight;
};

void sum_symbol(const beliefs& state, std::size_t symbol, float noise, misfit_sums& sums)
{
    const grid& values = state.values;
    vec misfit = splat(0.0F);
    vec weights = splat(0.0F);
    for (std::size_t k = 0; k < values.carriers(); k += lanes) {
        const expectation expected(state, symbol, k, noise);
        for (int r = 0; r < values.rx; ++r) {
            const cvec error = keep_if(expected.inside, load(values.received, r, expected.cell)) -
                               expected.mean[r];
            const cvec weighted = error * expected.weight;
            misfit = hn::MulAdd(norm(error), expected.weight, misfit);
            for (int t = 0; t < values.tx; ++t) {
                const std::size_t pair = r * values.tx + t;
                store(add_conjugate_product(load(sums.gradient, pair, k),
                                            weighted,
                                            load(values.sent, t, expected.cell)),
                      sums.gradient,
                      pair,
                      k);
            }
        }
        for (int t = 0; t < values.tx; ++t) {
            const vec weight = hn::IfThenElseZero(
                expected.inside, norm(load(values.sent, t, expected.cell)) * expected.weight);
            store(load(sums.weights.row(t) + k) + weight, sums.weights.row(t) + k);
            weights += weight;
        }
    }
    const double weight = total(weights) / static_cast<double>(values.carriers() * values.tx);
    sums.misfit += total(misfit);
    sums.weight += weight;
    sums.moment += weight * static_cast<double>(symbol);
}

void compare_symbol(const beliefs& state, std::size_t symbol, planar& products)
{
    const grid& values = state.values;
    const float noise = 1 / state.precision.row(0)[(symbol - values.first) * values.carriers()];
    for (std::size_t k = 0; k < values.carriers(); k += lanes) {
        const expectation expected(state, symbol, k, noise);
        cvec sum = complex_zero();
        for (int r = 0; r < values.rx; ++r) {
            sum = add_conjugate_product(
                sum, load(values.received, r, expected.cell), expected.mean[r]);
        }
        store(sum * expected.weight, products, 0, k);
    }
}

void blend_rows(
    const planar& before, const planar& after, float share, planar& rows, std::size_t first)
{
    for (std::size_t row = 0; row < before.rows(); ++row) {
        for (std::size_t next = 0; next < before.length(); next += lanes) {
            // The last vector overlaps the one before it.
            const std::size_t k = std::min(next, before.length() - lanes);
            const vec from = load(before.row(row) + k);
            store(hn::MulAdd(load(after.row(row) + k) - from, splat(share), from),
                  rows.row(row) + first + k);
        }
    }
}

} // namespace gr::mimo::fitting::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo {
namespace fitting {
HWY_EXPORT(sum_symbol);
HWY_EXPORT(compare_symbol);
HWY_EXPORT(blend_rows);
} // namespace fitting

void sum_misfit(
    const beliefs& state, std::size_t first, std::size_t count, double error, misfit_sums& sums)
{
    using namespace fitting;
    const grid& values = state.values;
    sums.gradient.reset(state.channel.rows(), values.carriers());
    sums.weights.reset(values.tx, values.carriers());
    sums.misfit = sums.weight = sums.moment = 0;
    sums.values = static_cast<double>(count * values.carriers() * values.rx);
    for (std::size_t symbol = first; symbol < first + count; ++symbol) {
        const double noise = values.noise_variance * values.symbols[symbol].noise + error;
        HWY_DYNAMIC_DISPATCH(sum_symbol)(state, symbol, static_cast<float>(noise), sums);
    }
    sums.moment = sums.weight > 0 ? sums.moment / sums.weight : static_cast<double>(first);
}

void measure_agreement(const beliefs& state, std::size_t symbol, planar& products)
{
    using namespace fitting;
    products.reshape(2, state.values.carriers());
    HWY_DYNAMIC_DISPATCH(compare_symbol)(state, symbol, products);
}

void interpolate_channel(
    const planar& before, const planar& after, std::size_t first, std::size_t last, beliefs& state)
{
    using namespace fitting;
    for (std::size_t symbol = first; symbol <= last; ++symbol) {
        const float share = static_cast<float>(symbol - first) /
                            static_cast<float>(std::max<std::size_t>(last - first, 1));
        HWY_DYNAMIC_DISPATCH(blend_rows)
        (before, after, share, state.channel, (symbol - state.values.first) * before.length());
    }
}

} // namespace gr::mimo
#endif
