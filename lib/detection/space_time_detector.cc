// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/space_time_detector.h"

#include "coding/orthogonal_design.h"
#include "coding/qam_rows.h"
#include "detection/external_detector.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/space_time_detector.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::combining::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! Adds what one antenna's part of one slot shows of its symbol.
template <std::size_t Tx>
HWY_INLINE void add_entry(const block_cells& cells,
                          design_entry entry,
                          std::size_t antenna,
                          std::size_t cell,
                          std::size_t channel_cell,
                          cvec& sum,
                          vec& gain)
{
    cvec matched = complex_zero();
    vec power = splat(0.0F);
    for (int r = 0; r < cells.rx; ++r) {
        const cvec channel = load(cells.channel, r * Tx + antenna, channel_cell);
        matched = matched + conjugate_product(load(cells.received, r, cell), channel);
        power += norm(channel);
    }
    sum.re = entry.negated ? sum.re - matched.re : sum.re + matched.re;
    sum.im = entry.negated != entry.conjugated ? sum.im - matched.im : sum.im + matched.im;
    gain += power;
}

template <std::size_t Slots, std::size_t Tx = Slots>
void combine_blocks(const block_cells cells,
                    float energy,
                    planar_target matched,
                    planar_target gains)
{
    constexpr std::size_t symbols = std::min<std::size_t>(Tx, space_time_code::max_symbols);
    const std::size_t carriers = cells.carriers;
    for (std::size_t first = 0; first * Slots < cells.count; first += carriers) {
        for (std::size_t next = 0; next < carriers; next += lanes) {
            // The last vector overlaps the one before it.
            const std::size_t k = std::min(next, carriers - lanes);
            cvec sums[symbols];
            vec powers[symbols];
            for (std::size_t i = 0; i < symbols; ++i) {
                sums[i] = complex_zero();
                powers[i] = splat(0.0F);
            }
            // The symbols stay apart only if all slots count alike, so the worst one decides.
            vec precision = splat(1e30F);
#pragma GCC unroll 16
            for (std::size_t at = 0; at < Slots * Tx; ++at) {
                const std::size_t cell = first * Slots + at / Tx * carriers + k;
                const std::size_t own = cells.is_held ? k : cell;
                if (const design_entry entry = entry_at(at / Tx, at % Tx); entry.used) {
                    precision = hn::Min(precision, load(cells.precision + own));
                    add_entry<Tx>(
                        cells, entry, at % Tx, cell, own, sums[entry.symbol], powers[entry.symbol]);
                }
            }
            for (std::size_t i = 0; i < symbols; ++i) {
                const cvec value = sums[i] * (precision * splat(std::sqrt(energy)));
                const vec gain = powers[i] * precision * splat(energy);
                const mask usable = norm(value) + gain < splat(1e30F);
                store(keep_if(usable, value), matched, i, first + k);
                store(hn::IfThenElseZero(usable, gain), gains.row(i) + first + k);
            }
        }
    }
}

void combine(const block_cells& cells, const space_time_code& code, planar& matched, planar& gains)
{
    const auto run = code.tx() == 1   ? combine_blocks<1>
                     : code.tx() == 2 ? combine_blocks<2>
                     : code.tx() == 3 ? combine_blocks<4, 3>
                                      : combine_blocks<4>;
    run(cells, code.energy(), matched.target(), gains.target());
}

} // namespace gr::mimo::combining::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo {
namespace combining {
HWY_EXPORT(combine);
} // namespace combining

void space_time_detector::match(const block_cells& cells)
{
    using namespace combining;
    const std::size_t length = cells.count / d_code.slots();
    d_matched.reshape(2 * d_code.symbols(), length);
    d_gains.reshape(d_code.symbols(), length);
    HWY_DYNAMIC_DISPATCH(combine)(cells, d_code, d_matched, d_gains);
}

void space_time_detector::detect(const block_cells& cells, planar& llrs)
{
    match(cells);
    demap_rows(d_points, d_matched, d_gains.view(), nullptr, llrs);
}

void space_time_detector::detect(beliefs& state)
{
    const grid& values = state.values;
    match({values.rx,
           values.carriers(),
           values.open_cells(),
           state.received(),
           state.channel.view(),
           state.precision.row(0),
           false});
    const planar* priors = state.round > 0 ? state.priors.data() : nullptr;
    if (state.detector) {
        call_detector(*state.detector, d_points, d_matched, d_gains, priors, state.llrs[0]);
    } else {
        demap_rows(d_points, d_matched, d_gains.view(), priors, state.llrs[0]);
    }
}

void space_time_detector::expect(beliefs& state)
{
    planar variances;
    soften_rows(d_points, state.llrs[0], d_means, variances);
    grid& values = state.values;
    const std::size_t skipped = values.skipped / d_code.slots() * values.carriers();
    for (std::size_t i = 0; d_pilots && i < variances.rows(); ++i) {
        for (std::size_t n = 0; n < d_means.length(); ++n) {
            if (const gr_complex pilot = d_pilots->at(i, skipped + n); pilot != gr_complex{}) {
                d_means.set(i, n, pilot);
                variances.row(i)[n] = 0;
            }
        }
    }
    const std::size_t carriers = values.carriers();
    for (std::size_t symbol = 0; symbol < values.symbols.size() - values.first; ++symbol) {
        const auto copy = [&](const float* from, float gain, float* to) {
            from += symbol / d_code.slots() * carriers;
            to += values.first_cell() + symbol * carriers;
#pragma omp simd
            for (std::size_t k = 0; k < carriers; ++k) {
                to[k] = gain * from[k];
            }
        };
        for (int t = 0; t < d_code.tx(); ++t) {
            const design_entry entry = entry_at(symbol % d_code.slots(), t);
            const std::size_t i = entry.used ? entry.symbol : 0;
            const float energy = entry.used ? d_code.energy() : 0;
            const float real = entry.negated ? -std::sqrt(energy) : std::sqrt(energy);
            copy(d_means.row(2 * i), real, values.sent.row(2 * t));
            copy(d_means.row(2 * i + 1),
                 entry.conjugated ? -real : real,
                 values.sent.row(2 * t + 1));
            copy(variances.row(i), energy, values.variances.row(t));
        }
    }
}

std::vector<gr_complex> space_time_detector::equalised(std::size_t most) const
{
    std::vector<gr_complex> symbols(std::min(most, d_matched.length()));
    for (std::size_t i = 0, n = d_matched.length() - symbols.size(); i < symbols.size(); ++i, ++n) {
        symbols[i] = d_matched.at(0, n) / std::max(d_gains.row(0)[n], 1e-9F);
    }
    return symbols;
}

} // namespace gr::mimo
#endif
