// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_signs.h"

#include <numeric>

namespace gr::mimo::sync {
namespace {

//! Where the paths beyond an edge of the delay spread are measured.
struct probe {
    int margin;   //!< samples from the edge
    int averaged; //!< samples from there on
    double floor; //!< what a path inside the edge may show there, relative to the signal
};

//! A path between two samples rings on both sides. So strong echoes are sought right at the edge,
//! and faint ones further out.
constexpr std::array<probe, 2> probes{{{0, 3, 0.03}, {3, 8, 0}}};

using over_periods = std::array<std::complex<double>, preamble::repeats>;
using signs_row = std::array<double, preamble::repeats>;

//! The signs with which the first `periods` hold the period that lies `lag` before each.
signs_row signs_at(int lag, int periods = preamble::repeats)
{
    signs_row signs{};
    for (int k = std::max(lag, 0); k < periods; ++k) {
        signs[k] = preamble::signs[k - lag];
    }
    return signs;
}

//! Splits the values at one sample of each period among some patterns, each of which takes what
//! those before it leave.
class pattern_basis
{
public:
    pattern_basis(std::initializer_list<signs_row> patterns)
    {
        for (signs_row own : patterns) {
            for (std::size_t i = 0; i < d_patterns.size(); ++i) {
                const double along = product(own, d_patterns[i]) / d_energies[i];
                for (int k = 0; k < preamble::repeats; ++k) {
                    own[k] -= along * d_patterns[i][k];
                }
            }
            d_energies.push_back(product(own, own));
            d_patterns.push_back(own);
        }
    }

    //! The energy of `values` along a pattern. Noise gives its variance.
    double energy(std::size_t index, const over_periods& values) const
    {
        const signs_row& own = d_patterns[index];
        const auto sum =
            std::inner_product(own.begin(), own.end(), values.begin(), std::complex<double>());
        return std::norm(sum) / d_energies[index];
    }

    //! The power of what gave that `energy`. Twice the `noise` is taken off, so that noise alone
    //! seldom shows any.
    double power(std::size_t index, double energy, double noise) const
    {
        return (energy - 2 * noise) / d_energies[index];
    }

private:
    static double product(const signs_row& a, const signs_row& b)
    {
        return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
    }

    std::vector<signs_row> d_patterns;
    std::vector<double> d_energies;
};

//! `before` and `after` hold the power of the paths that lie more than n samples from the start.
double stray_power(span<const double> before, span<const double> after, int spread, double signal)
{
    double stray = 0;
    for (const probe& each : probes) {
        const auto beyond = [&](span<const double> powers, int edge) {
            const double* first = &powers[edge + each.margin];
            return std::max(std::accumulate(first, first + each.averaged, 0.0) / each.averaged,
                            0.0);
        };
        // The receiver places its window as well as it can.
        double least = signal;
        for (int lead = 0; lead <= spread; ++lead) {
            least = std::min(least, beyond(before, lead) + beyond(after, spread - lead));
        }
        stray = std::max(stray, least / signal - each.floor);
    }
    return stray;
}

} // namespace

preamble_signs read_signs(const preamble& pattern, const sample_buffer& buffer, const burst& found)
{
    enum part : std::uint8_t { own, echo, later_echo, slope, noise };
    static const pattern_basis late{
        signs_at(0), signs_at(1), signs_at(2), {-2, -1, 0, -1, 2}, {1, -1, 0, 0, 0}};
    // What follows the last period is not known, so early paths are measured without it.
    static const pattern_basis early{signs_at(0, preamble::repeats - 1),
                                     signs_at(-1, preamble::repeats - 1)};
    over_periods turns{};
    for (int k = 0; k < preamble::repeats; ++k) {
        turns[k] = turn(-found.cfo * pattern.period * k);
    }
    const int count = pattern.delay_spread + probes.back().margin + probes.back().averaged;
    scratch<double> after(count);
    scratch<double> before(count);
    std::array<double, noise + 1> means{};
    double signal = 1e-100;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const auto samples = buffer.read(antenna, found.start, pattern.length());
        const auto at = [&](int n) {
            over_periods values{};
            for (int k = 0; k < preamble::repeats; ++k) {
                values[k] =
                    std::complex<double>(samples[k * pattern.period + n] - found.dc(antenna)) *
                    turns[k];
                signal += std::norm(values[k]) / (2.0 * count * preamble::repeats);
            }
            return values;
        };
        for (int n = 0; n < count; ++n) {
            const over_periods head = at(n);
            const double rest = (late.energy(slope, head) + late.energy(noise, head)) / 2;
            for (const part each : {echo, later_echo}) {
                after[n] += late.power(each, late.energy(each, head), rest);
            }
            before[n] += early.energy(echo, at(pattern.period - 1 - n));
            for (const part each : {slope, noise}) {
                means[each] += late.energy(each, head) / count;
            }
        }
    }
    // A steady change looks much like an early path, so it counts against one as noise does.
    for (double& each : before) {
        each = early.power(echo, each, (means[slope] + means[noise]) / 2);
    }
    return {stray_power(before, after, pattern.delay_spread, signal),
            std::max(late.power(slope, means[slope], means[noise]) / signal, 0.0)};
}

} // namespace gr::mimo::sync
