// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/single_carrier/pulse.h"

#include "support/maths.h"

namespace gr::mimo::carrier {
namespace {

constexpr double pi = two_pi / 2;

//! `time` is in symbols. The small offset steps over the formula's removable singularities.
double root_raised_cosine(double time, double rolloff)
{
    const double t = std::abs(time) + 1e-7;
    return (std::sin(pi * t * (1 - rolloff)) + 4 * rolloff * t * std::cos(pi * t * (1 + rolloff))) /
           (pi * t * (1 - std::pow(4 * rolloff * t, 2)));
}

sync::preamble choose_preamble(const carrier_config& config)
{
    // One antenna needs a longer period to stand out from noise, and many to be told apart.
    const int symbols = config.tx == 1 || config.tx > 4 ? 32 : 16;
    int period = 32;
    while (period < symbols * config.samples_per_symbol) {
        period *= 2;
    }
    return {config.tx,
            period,
            period / (2 * config.samples_per_symbol),
            2 * config.samples_per_symbol,
            (1 + config.rolloff) / (2 * config.samples_per_symbol)};
}

} // namespace

pulse::pulse(const carrier_config& config) : d_config(config), d_preamble(choose_preamble(config))
{
    for (int phase = 0; phase <= phases; ++phase) {
        for (int tap = -reach(); tap <= reach(); ++tap) {
            const double time =
                (tap - static_cast<double>(phase) / phases) / config.samples_per_symbol;
            d_taps.push_back(static_cast<float>(root_raised_cosine(time, config.rolloff)));
        }
        const int step = config.samples_per_symbol;
        const auto own = taps(static_cast<double>(phase) / phases);
        for (int i = 0; i < step * branch_length; ++i) {
            const std::size_t tap = i % branch_length * step + i / branch_length;
            d_branches.push_back(tap < own.size() ? own[tap] : 0);
        }
    }
}

span<const float> pulse::taps(double fraction) const
{
    const std::size_t size = 2 * reach() + 1;
    return span<const float>(d_taps).subspan(std::lround(fraction * phases) * size, size);
}

span<const float> pulse::branch(double fraction, int phase) const
{
    return span<const float>(d_branches)
        .subspan((std::lround(fraction * phases) * d_config.samples_per_symbol + phase) *
                     branch_length,
                 branch_length);
}

double pulse::slope() const
{
    const double rolloff = d_config.rolloff - 1e-7;
    return std::cos(pi * rolloff) / (1 - 4 * rolloff * rolloff) / d_config.samples_per_symbol;
}

} // namespace gr::mimo::carrier
