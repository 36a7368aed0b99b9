// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/gain_search.h"

namespace gr::mimo {
namespace {

//! The misfit of a block varies by a tenth or so, and one with so many times the usual is not
//! right.
constexpr float wrong_misfit = 1.8F;
//! The best of some hundred wrong steps keeps over this share of the misfit.
constexpr float lucky_share = 0.6F;
//! The usual misfit follows the blocks by this share, so that a poor channel ends the searching.
constexpr float usual_pace = 0.25F;
//! Decisions pull in from a turn that moves a corner point by its spacing. These phases for each
//! level of an axis lie half of that apart.
constexpr int phases_per_level = 5;
//! The power of a block gives the size of a step to about this factor.
constexpr float size_error = 1.08F;
//! Decisions cannot climb further than this, so a larger change is a fit to something else.
constexpr float longest_climb = 0.3F;
constexpr int climbs = 3;
//! For each step that it finds, and for the first. More in vain mean that the gain is not at fault.
constexpr int most_searches = 4;
//! A change of 1.5 dB or 10 degrees from one block to the next counts as a step.
constexpr float least_step = 0.17F;

//! A mean of the powers that a few loud cells, as on an interferer's carriers, hardly move. It is
//! one for noise of unit variance.
float typical_power(const planar& errors, std::size_t cells)
{
    constexpr float of_noise = 0.815F; // exp(E log(1 + x)) - 1, for an exponential x
    const std::size_t chains = errors.rows() / 2;
    float sum = 0;
    for (std::size_t i = 0; i < chains * cells; ++i) {
        sum += std::log(1 + std::norm(errors.at(i / cells, i % cells)));
    }
    return std::expm1(sum / static_cast<float>(chains * cells)) / of_noise;
}

} // namespace

void gain_search::begin(int quarter_turns)
{
    d_usual = 1;
    d_quarter_turns = quarter_turns;
    d_steps = d_searches = 0;
}

gain_search::guess gain_search::decide(guess& tried)
{
    grid& values = d_block->values;
    values.received = d_received;
    for (std::size_t symbol = 0; symbol < values.symbols.size(); ++symbol) {
        for (int r = 0; r < values.rx; ++r) {
            values.scale(r, symbol, 1.0F / tried.gains[symbol][r]);
        }
    }
    d_detector->detect(*d_block);
    d_detector->expect(*d_block);
    guess better = tried;
    for (std::size_t symbol = 0; symbol < values.symbols.size(); ++symbol) {
        compare_symbol(*d_block, symbol, d_fit, d_errors);
        for (int r = 0; r < values.rx; ++r) {
            const chain_fit& own = d_fit.chains[r];
            // A chain that hears less than its noise keeps its gain.
            const bool heard = own.energy > static_cast<float>(values.carriers());
            better.gains[symbol][r] *=
                heard && std::isnormal(std::norm(own.gain())) ? own.gain() : 1;
        }
    }
    tried.misfit = typical_power(d_errors, values.cells());
    return better;
}

gain_search::guess gain_search::climb(guess from)
{
    for (int step = 0; step < climbs; ++step) {
        from = decide(from);
    }
    decide(from);
    return from;
}

gain_search::guess gain_search::scan(const antenna_gains& sizes, int first, int end, int phases)
{
    guess best;
    // The smaller turns come first, and only a clearly better one replaces them.
    for (int index = 0; index < phases; ++index) {
        const int step = index % 2 == 0 ? index / 2 : -(index + 1) / 2;
        for (const float error : {1.0F, size_error, 1 / size_error}) {
            antenna_gains gains = unit_gains;
            for (int r = first; r < end; ++r) {
                gains[r] = sizes[r] * error * static_cast<gr_complex>(turn(1.0 * step / phases));
            }
            guess own{scratch<antenna_gains>(d_block->values.symbols.size(), gains)};
            own = decide(own);
            decide(own);
            const bool beyond_quarter = 8 * std::abs(step) > phases;
            if (own.misfit < best.misfit * (beyond_quarter ? lucky_share : 1)) {
                best = std::move(own);
            }
        }
    }
    return best.gains.empty() ? best : climb(best);
}

bool gain_search::is_good(const guess& tried) const
{
    // The noise of a chain grows if it was added after the gain fell.
    float growth = 1;
    for (int r = 0; r < d_block->values.rx && !tried.gains.empty(); ++r) {
        growth = std::max(growth, 1 / std::norm(tried.gains.back()[r]));
    }
    return tried.misfit < wrong_misfit * d_usual * growth;
}

gain_search::guess gain_search::find_step(int levels)
{
    const grid& values = d_block->values;
    antenna_gains own_sizes = unit_gains;
    float heard = 0;
    float expected = 0;
    for (int r = 0; r < values.rx; ++r) {
        float own_heard = 1e-20F;
        float own_expected = 1e-20F;
        for (std::size_t cell = 0; cell < values.cells(); ++cell) {
            own_heard += std::norm(d_received.at(r, cell));
            own_expected += static_cast<float>(values.noise_variance);
            for (int t = 0; t < values.tx; ++t) {
                own_expected += std::norm(d_block->channel.at(r * values.tx + t, cell));
            }
        }
        own_sizes[r] = std::sqrt(own_heard / own_expected);
        heard += own_heard;
        expected += own_expected;
    }
    antenna_gains common_size{};
    common_size.fill(std::sqrt(heard / expected));

    const int phases = phases_per_level * levels;
    guess best = scan(common_size, 0, values.rx, phases);
    for (int r = -1; r < values.rx && values.rx > 1 && best.misfit > wrong_misfit * d_usual; ++r) {
        guess own =
            r < 0 ? scan(own_sizes, 0, values.rx, phases) : scan(own_sizes, r, r + 1, phases);
        best = own.misfit < best.misfit * (is_good(best) ? lucky_share : 1) ? own : best;
    }
    return best;
}

gain_search::result gain_search::find(beliefs& block, symbol_detector& detector, int levels)
{
    d_block = &block;
    d_detector = &detector;
    d_received = block.values.received;
    const guess still{scratch<antenna_gains>(block.values.symbols.size(), unit_gains)};
    guess best = climb(still);
    bool fits = best.misfit < wrong_misfit * d_usual;
    const auto has_moved = [&](float distance) {
        const antenna_gains& last = best.gains.back();
        return std::any_of(last.begin(), last.end(), [=](gr_complex gain) {
            return std::abs(gain - 1.0F) > distance;
        });
    };
    guess step;
    if (!fits && d_searches++ < most_searches * (1 + d_steps)) {
        step = find_step(levels);
    }
    if (is_good(step) && step.misfit < lucky_share * best.misfit) {
        d_usual = std::max(d_usual, step.misfit);
        best = std::move(step);
        fits = true;
    } else if (!fits && has_moved(longest_climb)) {
        best.gains = still.gains;
    }
    if (fits && has_moved(least_step) && d_steps++ == 0) {
        for (antenna_gains& gains : best.gains) {
            for (int r = 0; r < block.values.rx; ++r) {
                gains[r] *= static_cast<gr_complex>(turn(d_quarter_turns / 4.0));
            }
        }
    }
    if (std::isfinite(best.misfit)) {
        d_usual += usual_pace * (std::clamp(best.misfit, 1.0F, 4 * d_usual) - d_usual);
    }
    decide(best);
    return {best.gains.back(), fits};
}

} // namespace gr::mimo
