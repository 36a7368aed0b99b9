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
    //! `usual` is the variance of a cell in which nothing adds to the noise.
    HWY_INLINE expectation(const beliefs& state, std::size_t symbol, std::size_t k, vec usual)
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
        noise = splat(values.symbols[symbol].noise);
        if (!values.carrier_noise.empty()) {
            noise += load(&values.carrier_noise[k]);
        }
        doubt = hn::MulAdd(doubt, splat(1 / static_cast<float>(values.rx)), noise * usual);
        weight = hn::IfThenElseZero(inside, splat(1.0F) / doubt);
    }

    std::size_t cell;
    mask inside;
    cvec mean[max_antennas];
    vec noise; //!< relative to the usual
    vec weight;
};

void sum_symbol(const beliefs& state, std::size_t symbol, float noise, misfit_sums& sums)
{
    const grid& values = state.values;
    vec misfit = splat(0.0F);
    vec weights = splat(0.0F);
    for (std::size_t k = 0; k < values.carriers(); k += lanes) {
        const expectation expected(state, symbol, k, splat(noise));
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

void compare_cells(const beliefs& state, std::size_t symbol, symbol_fit& fit, planar& errors)
{
    const grid& values = state.values;
    const std::size_t open = (symbol - values.first) * values.carriers();
    cvec crosses[max_antennas];
    vec energies[max_antennas];
    vec misfits[max_antennas];
    std::fill_n(crosses, values.rx, complex_zero());
    std::fill_n(energies, values.rx, splat(0.0F));
    std::fill_n(misfits, values.rx, splat(0.0F));
    for (std::size_t k = 0; k < values.carriers(); k += lanes) {
        const vec precision = hn::Max(load(state.precision.row(0) + open + k), splat(1e-20F));
        const expectation expected(state, symbol, k, splat(1.0F) / precision);
        const vec scale = hn::Sqrt(expected.weight * expected.noise);
        cvec sum = complex_zero();
        for (int r = 0; r < values.rx; ++r) {
            const cvec received = keep_if(expected.inside, load(values.received, r, expected.cell));
            const cvec product = conjugate_product(received, expected.mean[r]) * expected.weight;
            const cvec error = received - expected.mean[r];
            sum = sum + product;
            crosses[r] = crosses[r] + product;
            energies[r] = hn::MulAdd(norm(expected.mean[r]), expected.weight, energies[r]);
            misfits[r] = hn::MulAdd(norm(error), expected.weight, misfits[r]);
            store(error * scale, errors, r, open + k);
        }
        store(sum, fit.products, 0, k);
    }
    for (int r = 0; r < values.rx; ++r) {
        fit.chains[r] = {total(crosses[r]), total(energies[r]), total(misfits[r])};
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
HWY_EXPORT(compare_cells);
HWY_EXPORT(blend_rows);
} // namespace fitting

void sum_misfit(const beliefs& state, std::size_t first, std::size_t count, misfit_sums& sums)
{
    using namespace fitting;
    const grid& values = state.values;
    sums.gradient.reset(state.channel.rows(), values.carriers());
    sums.weights.reset(values.tx, values.carriers());
    sums.misfit = sums.weight = sums.moment = 0;
    sums.values = static_cast<double>(count * values.carriers() * values.rx);
    for (std::size_t symbol = first; symbol < first + count; ++symbol) {
        HWY_DYNAMIC_DISPATCH(sum_symbol)(
            state, symbol, static_cast<float>(values.noise_variance), sums);
    }
    sums.moment = sums.weight > 0 ? sums.moment / sums.weight : static_cast<double>(first);
}

void compare_symbol(const beliefs& state, std::size_t symbol, symbol_fit& fit, planar& errors)
{
    using namespace fitting;
    fit.products.reshape(2, state.values.carriers());
    // A symbol's last vector reaches into the next one, so they are compared in their order.
    errors.reshape(2 * state.values.rx, state.values.open_cells() + widest_vector);
    HWY_DYNAMIC_DISPATCH(compare_cells)(state, symbol, fit, errors);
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
