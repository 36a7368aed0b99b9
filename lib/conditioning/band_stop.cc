// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioning/band_stop.h"

#include <numeric>

namespace gr::mimo::conditioning {
namespace {

constexpr int cells = 64;
constexpr double transition = 0.028;

} // namespace

// A narrow link that is far off its carrier must not be taken for its own neighbour.
band_stop::band_stop(double band_edge) : d_edge(std::max(band_edge, 0.16)) {}

bool band_stop::review(span<const float> powers, bool wary)
{
    const std::size_t each = powers.size() / cells;
    std::array<double, cells> levels{};
    for (int cell = 0; cell < cells; ++cell) {
        const float* first = &powers[cell * each];
        levels[cell] = std::accumulate(first, first + each, 0.0) / static_cast<double>(each);
    }
    const auto outside = static_cast<int>(std::lround(d_edge * cells));
    double loudest = 0;
    double quietest = std::numeric_limits<double>::max();
    for (int cell = 1 - outside; cell + 3 <= outside; ++cell) {
        const auto at = [&](int offset) { return levels[wrap(cell + offset, cells)]; };
        loudest = std::max(loudest, (at(0) + at(1)) / 2);
        quietest = std::min(quietest, (at(0) + at(1)) / 2);
    }
    int low = cells;
    int high = 0;
    for (int cell = outside; cell < cells - outside; ++cell) {
        if (levels[cell] > (wary ? 8 : 4) * loudest) {
            low = std::min(low, cell);
            high = cell + 1;
        }
    }
    if (low >= high) {
        const double left =
            outside * 2 < cells ? *std::max_element(&levels[outside], &levels[cells - outside]) : 0;
        d_absences = left < 1.5 * loudest && !wary ? d_absences + 1 : 0;
        d_band = d_absences < 4 ? d_band : std::nullopt;
        return false;
    }
    // Its skirts count too, down to 20 dB below it.
    const double skirt =
        std::max(*std::max_element(&levels[low], &levels[high]) / 100, 2 * loudest);
    d_density = std::accumulate(&levels[low], &levels[high], 0.0) / (high - low);
    d_absences = 0;
    low -= low > outside && levels[low - 1] > skirt ? 1 : 0;
    high += high < cells - outside && levels[high] > skirt ? 1 : 0;
    const std::pair before = d_band.value_or(std::pair(1.0, 0.0));
    d_band = {std::min(before.first, static_cast<double>(low) / cells),
              std::max(before.second, static_cast<double>(high) / cells)};
    if (*d_band == before) {
        return false;
    }
    design(d_band->first, d_band->second);
    return true;
}

void band_stop::design(double low, double high)
{
    // All, less a band-pass with a Kaiser window.
    constexpr double beta = 5.65;
    const double width = high - low + transition;
    const double centre = (low + high) / 2;
    for (int lag = -reach; lag <= reach; ++lag) {
        const double edge = static_cast<double>(lag) / reach;
        const double pass =
            (lag == 0 ? width : std::sin(two_pi / 2 * width * lag) / (two_pi / 2 * lag)) *
            std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge)) / std::cyl_bessel_i(0, beta);
        const std::complex<double> tap = (lag == 0 ? 1.0 : 0.0) - pass * turn(-centre * lag);
        d_taps[0][reach + lag] = static_cast<float>(tap.real());
        d_taps[1][reach + lag] = static_cast<float>(tap.imag());
    }
}

void band_stop::apply(const sample_buffer& samples, sample_buffer& filtered) const
{
    // Pieces of one size make the result independent of how the samples arrive.
    constexpr int piece = 32;
    raw_scratch<gr_complex> imaginary(piece);
    while (filtered.end() + piece + reach <= samples.end()) {
        const std::int64_t first = filtered.end();
        filtered.append_zeros(piece);
        for (int antenna = 0; antenna < samples.streams(); ++antenna) {
            const auto around = samples.read(antenna, first - reach, piece + 2 * reach);
            imaginary.fill(0);
            add_filtered(around, d_taps[0], filtered.write(antenna, first, piece));
            add_filtered(around, d_taps[1], imaginary);
            add_scaled(imaginary, {0, 1}, 0, 0, filtered.write(antenna, first, piece));
        }
    }
}

} // namespace gr::mimo::conditioning
