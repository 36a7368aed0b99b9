// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/stray_echoes.h"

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

using over_periods = std::array<double, preamble::repeats>;

//! The signs with which some periods hold those `lags` before them, made orthonormal.
class sign_patterns
{
public:
    sign_patterns(int periods, std::initializer_list<int> lags) : d_periods(periods)
    {
        for (const int lag : lags) {
            over_periods signs{};
            for (int k = std::max(lag, 0); k < periods; ++k) {
                signs[k] = preamble::signs[k - lag];
            }
            for (const over_periods& earlier : d_patterns) {
                const double along = product(signs, earlier);
                for (int k = 0; k < periods; ++k) {
                    signs[k] -= along * earlier[k];
                }
            }
            d_energies.push_back(product(signs, signs));
            for (double& sign : signs) {
                sign /= std::sqrt(d_energies.back());
            }
            d_patterns.push_back(signs);
        }
    }

    //! The power that one real part of a sample holds of the other periods. Noise lowers it on
    //! average, so that noise alone seldom shows any.
    double foreign_power(const over_periods& values) const
    {
        scratch<double> parts;
        double rest =
            std::inner_product(values.begin(), values.begin() + d_periods, values.begin(), 0.0);
        for (const over_periods& pattern : d_patterns) {
            rest -= parts.emplace_back(std::pow(product(values, pattern), 2));
        }
        const double noise = rest / static_cast<double>(d_periods - d_patterns.size());
        double power = 0;
        for (std::size_t i = 1; i < parts.size(); ++i) {
            power += (parts[i] - 2 * noise) / d_energies[i];
        }
        return power;
    }

private:
    static double product(const over_periods& a, const over_periods& b)
    {
        return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
    }

    int d_periods;
    std::vector<over_periods> d_patterns;
    std::vector<double> d_energies;
};

} // namespace

double stray_echoes(const preamble& pattern, const sample_buffer& buffer, const burst& found)
{
    // What follows the last period is not known, so early paths are measured without it.
    static const sign_patterns late(preamble::repeats, {0, 1, 2});
    static const sign_patterns early(preamble::repeats - 1, {0, -1});
    std::array<std::complex<double>, preamble::repeats> turns{};
    for (int k = 0; k < preamble::repeats; ++k) {
        turns[k] = turn(-found.cfo * pattern.period * k);
    }
    // Element n is the power of the paths that lie more than n samples from the start.
    const int count = pattern.delay_spread + probes.back().margin + probes.back().averaged;
    scratch<double> after(count);
    scratch<double> before(count);
    double signal = 1e-100;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const auto own = buffer.read(antenna, found.start, pattern.length());
        const gr_complex dc = found.dc(antenna);
        const auto foreign_power = [&](const sign_patterns& signs, int n) {
            over_periods real{};
            over_periods imag{};
            for (int k = 0; k < preamble::repeats; ++k) {
                const auto value =
                    std::complex<double>(own[k * pattern.period + n] - dc) * turns[k];
                real[k] = value.real();
                imag[k] = value.imag();
                signal += std::norm(value) / (2.0 * count * preamble::repeats);
            }
            return signs.foreign_power(real) + signs.foreign_power(imag);
        };
        for (int n = 0; n < count; ++n) {
            after[n] += foreign_power(late, n);
            before[n] += foreign_power(early, pattern.period - 1 - n);
        }
    }
    double stray = 0;
    for (const probe& each : probes) {
        const auto beyond = [&](const scratch<double>& powers, int edge) {
            const double* first = &powers[edge + each.margin];
            return std::max(std::accumulate(first, first + each.averaged, 0.0) / each.averaged,
                            0.0);
        };
        // The receiver places its window as well as it can.
        double least = signal;
        for (int lead = 0; lead <= pattern.delay_spread; ++lead) {
            least =
                std::min(least, beyond(before, lead) + beyond(after, pattern.delay_spread - lead));
        }
        stray = std::max(stray, least / signal - each.floor);
    }
    return stray;
}

} // namespace gr::mimo::sync
