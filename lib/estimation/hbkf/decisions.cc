// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/decisions.h"

#include "coding/modes.h"
#include "coding/orthogonal_design.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/hbkf/decisions.cc"
#include <hwy/foreach_target.h>

#include "estimation/hbkf/soft_symbols-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::hbkf::deciding::HWY_NAMESPACE {

template <std::size_t Tx>
constexpr std::size_t symbols_of = std::min<std::size_t>(Tx, space_time_code::max_symbols);

//! sum += `value`, with the sign and conjugation of `entry`.
HWY_INLINE void add_as(design_entry entry, const cvec& value, cvec& sum)
{
    sum.re = entry.negated ? sum.re - value.re : sum.re + value.re;
    sum.im = entry.negated != entry.conjugated ? sum.im - value.im : sum.im + value.im;
}

//! The unscaled matched filter of one block, at the carriers from `k`.
template <std::size_t Tx>
HWY_INLINE void
combine(const block_rows& group, std::size_t block, planar_view response, std::size_t k, cvec* sums)
{
    std::fill_n(sums, symbols_of<Tx>, complex_zero());
    for (int r = 0; r < group.rx; ++r) {
#pragma GCC unroll 16
        for (std::size_t at = 0; at < Tx * Tx; ++at) {
            if (const design_entry entry = entry_at(at / Tx, at % Tx); entry.used) {
                const cvec value = load(group.received, (block * Tx + at / Tx) * group.rx + r, k);
                add_as(entry,
                       conjugate_product(value, load(response, r * Tx + at % Tx, k)),
                       sums[entry.symbol]);
            }
        }
    }
}

//! Adds row `r` of Y X^H, unscaled, to `sums` [tx].
template <std::size_t Tx>
HWY_INLINE void correlate(
    const block_rows& group, std::size_t block, planar_view means, int r, std::size_t k, cvec* sums)
{
#pragma GCC unroll 16
    for (std::size_t at = 0; at < Tx * Tx; ++at) {
        if (const design_entry entry = entry_at(at / Tx, at % Tx); entry.used) {
            cvec sent = load(means, block * symbols_of<Tx> + entry.symbol, k);
            sent.re = entry.negated ? hn::Neg(sent.re) : sent.re;
            sent.im = entry.negated != entry.conjugated ? hn::Neg(sent.im) : sent.im;
            const cvec value = load(group.received, (block * Tx + at / Tx) * group.rx + r, k);
            sums[at % Tx] = add_conjugate_product(sums[at % Tx], value, sent);
        }
    }
}

template <std::size_t Tx>
void match_blocks(const block_rows group, const planar& channel, float scale, planar_target matched)
{
    const planar_view response = channel.view();
    const std::size_t carriers = channel.length();
    for (std::size_t block = 0; block < group.count; ++block) {
        for (std::size_t k = 0; k < carriers; k += lanes) {
            cvec sums[symbols_of<Tx>];
            combine<Tx>(group, block, response, k, sums);
            for (std::size_t i = 0; i < symbols_of<Tx>; ++i) {
                const vec largest = splat(largest_sample * largest_sample); // a sample times a gain
                const auto usable =
                    hn::And(hn::Abs(sums[i].re) < largest, hn::Abs(sums[i].im) < largest);
                store(keep_if(usable, sums[i] * splat(scale)),
                      matched,
                      block * symbols_of<Tx> + i,
                      k);
            }
        }
    }
}

//! `found.matched` comes in without the precision.
template <int Levels>
void choose_symbols(const block_rows group,
                    const channel_rows& channel,
                    const constellation& points,
                    bool hard,
                    decision_rows& found)
{
    const qam_lanes<Levels> grid(points);
    const planar_view quality = channel.quality.view();
    const planar_target values = found.matched.target();
    const planar_target means = found.means.target();
    const planar_target energies = found.energies.target();
    const std::size_t rows = found.energies.rows();
    for (std::size_t k = 0, carriers = channel.response.length(); k < carriers; k += lanes) {
        const vec precision = load(quality.row(channel_rows::precision) + k);
        const vec gain = load(quality.row(channel_rows::gain) + k);
        const vec zeta = load(quality.row(channel_rows::zeta) + k);
        for (std::size_t row = 0; row < rows; ++row) {
            const cvec value = load(values, row, k);
            const cvec matched = value * precision;
            soft_lanes symbol = grid.expect(matched, gain);
            if (hard) {
                symbol.assume(zeta > splat(0.0F), grid.nearest({value.re / zeta, value.im / zeta}));
            }
            if (group.pilots != block_rows::pilot_share::none) {
                const cvec known = load(group.known, row, k);
                symbol.assume(hn::Or(known.re != splat(0.0F), known.im != splat(0.0F)), known);
            }
            store(matched, values, row, k);
            store(symbol.mean, means, row, k);
            store(symbol.energy, energies.row(row) + k);
        }
    }
}

void decide_all(const space_time_code& code,
                const block_rows& group,
                const channel_rows& channel,
                const constellation& points,
                bool hard,
                decision_rows& found)
{
    const auto match = code.tx() == 1   ? match_blocks<1>
                       : code.tx() == 2 ? match_blocks<2>
                                        : match_blocks<4>;
    decltype(&choose_symbols<2>) choose = nullptr;
    with_levels(points.levels(), [&](auto levels) { choose = choose_symbols<levels()>; });
    match(group, channel.response, std::sqrt(code.energy()), found.matched.target());
    choose(group, channel, points, hard, found);
}

// X X^H is a multiple of I, so the M-step H = (sum Y E[X]^H) (sum E[X X^H])^-1 needs one weight per
// carrier.
template <std::size_t Tx>
void fit_blocks(const block_rows& group, const decision_rows& found, float energy, planar& fit)
{
    for (std::size_t k = 0; k < fit.length(); k += lanes) {
        vec weight = splat(0.0F);
        for (std::size_t row = 0; row < found.energies.rows(); ++row) {
            weight = hn::MulAdd(splat(energy), load(found.energies.row(row) + k), weight);
        }
        store(weight, fit.row(fit.rows() - 1) + k);
        const vec scale =
            hn::IfThenElseZero(weight > splat(0.0F), splat(std::sqrt(energy)) / weight);
        for (int r = 0; r < group.rx; ++r) {
            cvec sums[Tx];
            std::fill_n(sums, Tx, complex_zero());
            for (std::size_t block = 0; block < group.count; ++block) {
                cvec own[Tx];
                std::fill_n(own, Tx, complex_zero());
                correlate<Tx>(group, block, found.means.view(), r, k, own);
                // A NaN on a carrier that counts as empty must not spoil the others.
                const auto filled =
                    load(found.energies.row(block * symbols_of<Tx>) + k) > splat(0.0F);
                for (std::size_t t = 0; t < Tx; ++t) {
                    sums[t] = sums[t] + keep_if(filled, own[t]);
                }
            }
            for (std::size_t t = 0; t < Tx; ++t) {
                store(sums[t] * scale, fit, r * Tx + t, k);
            }
        }
    }
}

void fit_all(const space_time_code& code,
             const block_rows& group,
             const decision_rows& found,
             planar& fit)
{
    const auto run = code.tx() == 1   ? fit_blocks<1>
                     : code.tx() == 2 ? fit_blocks<2>
                                      : fit_blocks<4>;
    run(group, found, code.energy(), fit);
}

template <std::size_t Tx>
void compare_blocks(const block_rows group,
                    const channel_rows& channel,
                    planar_view means,
                    float scale,
                    planar_target products)
{
    const planar_view response = channel.response.view();
    const float* const precisions = channel.quality.row(channel_rows::precision);
    const std::size_t carriers = channel.response.length();
    for (std::size_t block = 0; block < group.count; ++block) {
        for (std::size_t k = 0; k < carriers; k += lanes) {
            cvec product = complex_zero();
            for (int r = 0; r < group.rx; ++r) {
                cvec row[Tx];
                std::fill_n(row, Tx, complex_zero());
                correlate<Tx>(group, block, means, r, k, row);
                for (std::size_t t = 0; t < Tx; ++t) {
                    product = add_conjugate_product(product, row[t], load(response, r * Tx + t, k));
                }
            }
            store(product * (splat(scale) * load(precisions + k)), products, block, k);
        }
    }
}

void compare_all(const space_time_code& code,
                 const block_rows& group,
                 const channel_rows& channel,
                 const planar& means,
                 planar& products)
{
    const auto run = code.tx() == 1   ? compare_blocks<1>
                     : code.tx() == 2 ? compare_blocks<2>
                                      : compare_blocks<4>;
    run(group, channel, means.view(), std::sqrt(code.energy()), products.target());
}

} // namespace gr::mimo::hbkf::deciding::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::hbkf {
namespace deciding {

HWY_EXPORT(decide_all);
HWY_EXPORT(fit_all);
HWY_EXPORT(compare_all);

void make_room(std::size_t symbols, std::size_t carriers, decision_rows& found)
{
    found.matched.reshape(2 * symbols, carriers);
    found.means.reshape(2 * symbols, carriers);
    found.energies.reshape(symbols, carriers);
}

} // namespace deciding

void rate_channel(const space_time_code& code,
                  span<const float> variance,
                  float noise,
                  channel_rows& channel)
{
    const std::size_t carriers = channel.response.length();
    channel.quality.reset(channel_rows::quality_rows, carriers);
    float* precision = channel.quality.row(channel_rows::precision);
    float* gain = channel.quality.row(channel_rows::gain);
    float* zeta = channel.quality.row(channel_rows::zeta);
    for (std::size_t row = 0; row < channel.response.rows(); ++row) {
        const float* parts = channel.response.row(row);
#pragma omp simd
        for (std::size_t k = 0; k < carriers; ++k) {
            gain[k] += parts[k] * parts[k];
        }
    }
    const float pairs = static_cast<float>(channel.response.rows()) / 2;
    for (std::size_t k = 0; k < carriers; ++k) {
        // The error in the estimate, times unit power from each antenna, acts as more noise.
        const float disturbance = noise + static_cast<float>(code.tx()) * variance[k];
        precision[k] = std::isnormal(disturbance) ? 1 / disturbance : 0;
        zeta[k] = code.energy() * (gain[k] + pairs * variance[k]);
        gain[k] *= code.energy() * precision[k];
    }
}

void decide(const space_time_code& code,
            const block_rows& group,
            const channel_rows& channel,
            const constellation& points,
            bool hard,
            decision_rows& found)
{
    using namespace deciding;
    make_room(group.count * code.symbols(), channel.response.length(), found);
    HWY_DYNAMIC_DISPATCH(decide_all)(code, group, channel, points, hard, found);
}

void assume_pilots(const space_time_code& code,
                   const block_rows& group,
                   std::size_t carriers,
                   decision_rows& found)
{
    const std::size_t symbols = code.symbols();
    deciding::make_room(group.count * symbols, carriers, found);
    for (std::size_t first = 0; first < found.energies.rows(); first += symbols) {
        for (std::size_t k = 0; k < carriers; ++k) {
            // Unknown data on the same carrier would disturb a block's other symbols.
            bool whole = true;
            for (std::size_t row = first; row < first + symbols; ++row) {
                whole = whole && std::norm(group.known.at(row, k)) != 0;
            }
            for (std::size_t row = first; row < first + symbols; ++row) {
                const gr_complex pilot = whole ? group.known.at(row, k) : gr_complex{};
                found.means.set(row, k, pilot);
                found.energies.row(row)[k] = std::norm(pilot);
            }
        }
    }
}

void fit_channel(const space_time_code& code,
                 const block_rows& group,
                 const decision_rows& found,
                 planar& fit)
{
    using namespace deciding;
    fit.reshape(2 * group.rx * code.tx() + 1, found.means.length());
    HWY_DYNAMIC_DISPATCH(fit_all)(code, group, found, fit);
}

void measure_agreement(const space_time_code& code,
                       const block_rows& group,
                       const channel_rows& channel,
                       const decision_rows& found,
                       planar& products)
{
    using namespace deciding;
    products.reshape(2 * group.count, found.means.length());
    HWY_DYNAMIC_DISPATCH(compare_all)(code, group, channel, found.means, products);
}

} // namespace gr::mimo::hbkf
#endif
