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

//! The open cells of a grid and their channel. `Rx` and `Tx` are the antennas, or zero if those
//! are known only at run time.
template <int Rx, int Tx>
struct cell_rows {
    static constexpr int rx_room = Rx > 0 ? Rx : max_antennas;
    static constexpr int tx_room = Tx > 0 ? Tx : max_antennas;

    HWY_INLINE explicit cell_rows(const beliefs& state)
        : any_rx(state.values.rx),
          any_tx(state.values.tx),
          carriers(state.values.carriers()),
          received(state.received()),
          sent(state.values.sent.view(state.values.first_cell())),
          variances(state.values.variances.view(state.values.first_cell())),
          channel(state.channel.view()),
          carrier_noise(state.values.carrier_noise)
    {
    }

    HWY_INLINE int rx() const { return Rx > 0 ? Rx : any_rx; }
    HWY_INLINE int tx() const { return Tx > 0 ? Tx : any_tx; }

    //! Relative to the usual, on the carriers from `k` of a symbol that has this `noise`.
    HWY_INLINE vec noise_at(std::size_t k, float noise) const
    {
        return carrier_noise.empty() ? splat(noise) : splat(noise) + load(&carrier_noise[k]);
    }

    //! Fills the `means` [rx] of what a vector of cells should hold, and returns how far to trust
    //! that. Lanes that are not `inside` the symbol get zeros.
    HWY_INLINE vec expect(std::size_t cell, mask inside, vec noise_variance, cvec* means) const
    {
        vec doubt = splat(0.0F);
        for (int r = 0; r < rx(); ++r) {
            cvec sum = complex_zero();
            vec own = splat(0.0F);
            for (int t = 0; t < tx(); ++t) {
                const cvec gain = load(channel, r * tx() + t, cell);
                sum = add_product(sum, gain, load(sent, t, cell));
                own = hn::MulAdd(norm(gain), load(variances.row(t) + cell), own);
            }
            means[r] = keep_if(inside, sum);
            doubt += own;
        }
        doubt = hn::MulAdd(doubt, splat(1 / static_cast<float>(rx())), noise_variance);
        return hn::IfThenElseZero(inside, splat(1.0F) / doubt);
    }

    int any_rx;
    int any_tx;
    std::size_t carriers;
    planar_view received;
    planar_view sent;
    planar_view variances;
    planar_view channel;
    span<const float> carrier_noise;
};

template <int Rx, int Tx>
void sum_symbols(const beliefs& state, std::size_t first, std::size_t count, misfit_sums& sums)
{
    using rows = cell_rows<Rx, Tx>;
    const rows cells(state);
    const grid& values = state.values;
    const vec usual = splat(static_cast<float>(values.noise_variance));
    vec misfit = splat(0.0F);
    vec all_weights = splat(0.0F);
    vec moment = splat(0.0F);
    for (std::size_t k = 0; k < cells.carriers; k += lanes) {
        const mask inside = hn::FirstN(tag(), cells.carriers - k);
        cvec gradient[rows::rx_room * rows::tx_room];
        vec weights[rows::tx_room];
        for (int pair = 0; pair < cells.rx() * cells.tx(); ++pair) {
            gradient[pair] = complex_zero();
        }
        for (int t = 0; t < cells.tx(); ++t) {
            weights[t] = splat(0.0F);
        }
        for (std::size_t index = 0; index < count; ++index) {
            const std::size_t cell = (first + index - values.first) * cells.carriers + k;
            cvec means[rows::rx_room];
            const vec weight =
                cells.expect(cell,
                             inside,
                             cells.noise_at(k, values.symbols[first + index].noise) * usual,
                             means);
            for (int r = 0; r < cells.rx(); ++r) {
                const cvec error = keep_if(inside, load(cells.received, r, cell)) - means[r];
                misfit = hn::MulAdd(norm(error), weight, misfit);
                for (int t = 0; t < cells.tx(); ++t) {
                    cvec& sum = gradient[r * cells.tx() + t];
                    sum = add_conjugate_product(sum, error * weight, load(cells.sent, t, cell));
                }
            }
            for (int t = 0; t < cells.tx(); ++t) {
                const vec own =
                    hn::IfThenElseZero(inside, norm(load(cells.sent, t, cell)) * weight);
                weights[t] += own;
                moment = hn::MulAdd(own, splat(static_cast<float>(index)), moment);
            }
        }
        for (int pair = 0; pair < cells.rx() * cells.tx(); ++pair) {
            store(gradient[pair], sums.gradient, pair, k);
        }
        for (int t = 0; t < cells.tx(); ++t) {
            store(weights[t], sums.weights.row(t) + k);
            all_weights += weights[t];
        }
    }
    const double weight = total(all_weights);
    sums.misfit = total(misfit);
    sums.weight = weight / static_cast<double>(cells.carriers * cells.tx());
    const double mean = weight > 0 ? total(moment) / weight : 0;
    sums.moment = static_cast<double>(first) + std::min(mean, static_cast<double>(count - 1));
}

void sum_all(const beliefs& state, std::size_t first, std::size_t count, misfit_sums& sums)
{
    const int both = state.values.rx == state.values.tx ? state.values.rx : 0;
    const auto run = both == 2   ? sum_symbols<2, 2>
                     : both == 4 ? sum_symbols<4, 4>
                                 : sum_symbols<0, 0>;
    run(state, first, count, sums);
}

template <int Rx, int Tx>
void compare_cells(const beliefs& state, std::size_t symbol, symbol_fit& fit, planar& errors)
{
    using rows = cell_rows<Rx, Tx>;
    const rows cells(state);
    const std::size_t first = (symbol - state.values.first) * cells.carriers;
    const float* const precisions = state.precision.row(0);
    const float symbol_noise = state.values.symbols[symbol].noise;
    const planar_target scaled_errors = errors.target(first);
    const planar_target products = fit.products.target();
    cvec crosses[rows::rx_room];
    vec energies[rows::rx_room];
    vec misfits[rows::rx_room];
    for (int r = 0; r < cells.rx(); ++r) {
        crosses[r] = complex_zero();
        energies[r] = misfits[r] = splat(0.0F);
    }
    for (std::size_t k = 0; k < cells.carriers; k += lanes) {
        const mask inside = hn::FirstN(tag(), cells.carriers - k);
        const vec noise = cells.noise_at(k, symbol_noise);
        cvec means[rows::rx_room];
        const vec weight = cells.expect(
            first + k, inside, noise / hn::Max(load(precisions + first + k), splat(1e-20F)), means);
        const vec scale = hn::Sqrt(weight * noise);
        cvec sum = complex_zero();
        for (int r = 0; r < cells.rx(); ++r) {
            const cvec received = keep_if(inside, load(cells.received, r, first + k));
            const cvec product = conjugate_product(received, means[r]) * weight;
            const cvec error = received - means[r];
            sum = sum + product;
            crosses[r] = crosses[r] + product;
            energies[r] = hn::MulAdd(norm(means[r]), weight, energies[r]);
            misfits[r] = hn::MulAdd(norm(error), weight, misfits[r]);
            store(error * scale, scaled_errors, r, k);
        }
        store(sum, products, 0, k);
    }
    for (int r = 0; r < cells.rx(); ++r) {
        fit.chains[r] = {total(crosses[r]), total(energies[r]), total(misfits[r])};
    }
}

void compare_all(const beliefs& state, std::size_t symbol, symbol_fit& fit, planar& errors)
{
    const int both = state.values.rx == state.values.tx ? state.values.rx : 0;
    const auto run = both == 2   ? compare_cells<2, 2>
                     : both == 4 ? compare_cells<4, 4>
                                 : compare_cells<0, 0>;
    run(state, symbol, fit, errors);
}

void blend_rows(
    const planar& before, const planar& after, std::size_t first, std::size_t count, planar& rows)
{
    const std::size_t carriers = before.length();
    const vec step = splat(1 / static_cast<float>(std::max<std::size_t>(count - 1, 1)));
    for (std::size_t row = 0; row < before.rows(); ++row) {
        const float* const early = before.row(row);
        const float* const late = after.row(row);
        float* const cells = rows.row(row) + first * carriers;
        for (std::size_t next = 0; next < carriers; next += lanes) {
            // The last vector overlaps the one before it.
            const std::size_t k = std::min(next, carriers - lanes);
            const vec from = load(early + k);
            const vec change = load(late + k) - from;
            vec symbols = splat(0.0F);
            for (std::size_t symbol = 0; symbol < count; ++symbol, symbols += splat(1.0F)) {
                store(hn::MulAdd(change, step * symbols, from), cells + symbol * carriers + k);
            }
        }
    }
}

//! Removes from `values` all that lies along the orthonormal `basis`. Returns the energy left.
HWY_INLINE vec project_out(const cvec (*basis)[most_line_symbols],
                           int directions,
                           std::size_t count,
                           cvec* values)
{
    for (int j = 0; j < directions; ++j) {
        // A sum for each of the four products keeps the multipliers from waiting.
        cvec straight = complex_zero();
        cvec crossed = complex_zero();
#pragma GCC unroll 2
        for (std::size_t i = 0; i < count; ++i) {
            straight.re = hn::MulAdd(values[i].re, basis[j][i].re, straight.re);
            straight.im = hn::MulAdd(values[i].im, basis[j][i].im, straight.im);
            crossed.re = hn::MulAdd(values[i].re, basis[j][i].im, crossed.re);
            crossed.im = hn::MulAdd(values[i].im, basis[j][i].re, crossed.im);
        }
        const cvec along{hn::Neg(straight.re + straight.im), crossed.re - crossed.im};
#pragma GCC unroll 2
        for (std::size_t i = 0; i < count; ++i) {
            values[i] = add_product(values[i], along, basis[j][i]);
        }
    }
    vec energy = splat(0.0F);
    for (std::size_t i = 0; i < count; ++i) {
        energy += norm(values[i]);
    }
    return energy;
}

//! Of the carriers from `k` on, as far as they are `inside`.
void fit_carriers(const grid& values,
                  span<const std::size_t> symbols,
                  std::size_t k,
                  line_misfit& sums)
{
    const mask inside = hn::FirstN(tag(), values.carriers() - k);
    const std::size_t count = symbols.size();
    cvec basis[2 * max_antennas][most_line_symbols];
    vec freedom = splat(static_cast<float>(count));
    for (int term = 0; term < 2 * values.tx; ++term) {
        for (std::size_t i = 0; i < count; ++i) {
            const float time =
                static_cast<float>(symbols[i] - symbols[0]) / most_line_symbols - 0.5F;
            basis[term][i] =
                load(values.sent, term % values.tx, symbols[i] * values.carriers() + k) *
                splat(term < values.tx ? 1 : time);
        }
        const vec energy = project_out(basis, term, count, basis[term]);
        const mask is_new = energy > splat(1e-4F);
        const vec scale = hn::IfThenElseZero(is_new, splat(1.0F) / hn::Sqrt(energy));
        for (std::size_t i = 0; i < count; ++i) {
            basis[term][i] = basis[term][i] * scale;
        }
        freedom -= hn::IfThenElseZero(is_new, splat(1.0F));
    }
    for (int chain = 0; chain < values.rx; ++chain) {
        cvec received[most_line_symbols];
        for (std::size_t i = 0; i < count; ++i) {
            received[i] = load(values.received, chain, symbols[i] * values.carriers() + k);
        }
        sums.energies[chain] +=
            total(hn::IfThenElseZero(inside, project_out(basis, 2 * values.tx, count, received)));
    }
    sums.freedom += total(hn::IfThenElseZero(inside, freedom));
}

void fit_run(const grid& values,
             span<const std::size_t> symbols,
             std::size_t first,
             line_misfit& sums)
{
    for (std::size_t k = first; k < std::min(first + widest_vector, values.carriers());
         k += lanes) {
        fit_carriers(values, symbols, k, sums);
    }
}

} // namespace gr::mimo::fitting::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo {
namespace fitting {
HWY_EXPORT(sum_all);
HWY_EXPORT(compare_all);
HWY_EXPORT(fit_run);
HWY_EXPORT(blend_rows);
} // namespace fitting

void sum_misfit(const beliefs& state, std::size_t first, std::size_t count, misfit_sums& sums)
{
    using namespace fitting;
    const grid& values = state.values;
    sums.gradient.reshape(state.channel.rows(), values.carriers());
    sums.weights.reshape(values.tx, values.carriers());
    sums.values = static_cast<double>(count * values.carriers() * values.rx);
    HWY_DYNAMIC_DISPATCH(sum_all)(state, first, count, sums);
}

void compare_symbol(const beliefs& state, std::size_t symbol, symbol_fit& fit, planar& errors)
{
    using namespace fitting;
    fit.products.reshape(2, state.values.carriers());
    // A symbol's last vector reaches into the next one, so they are compared in their order.
    errors.reshape(2 * state.values.rx, state.values.open_cells() + widest_vector);
    HWY_DYNAMIC_DISPATCH(compare_all)(state, symbol, fit, errors);
}

void interpolate_channel(
    const planar& before, const planar& after, std::size_t first, std::size_t last, beliefs& state)
{
    using namespace fitting;
    HWY_DYNAMIC_DISPATCH(blend_rows)(
        before, after, first - state.values.first, last + 1 - first, state.channel);
}

void fit_lines(const grid& values,
               span<const std::size_t> symbols,
               std::size_t first,
               line_misfit& sums)
{
    using namespace fitting;
    HWY_DYNAMIC_DISPATCH(fit_run)(values, symbols, first, sums);
}

} // namespace gr::mimo
#endif
