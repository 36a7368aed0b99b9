// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioning/exciser.h"

#include "support/ranked.h"
#include "support/small_matrix.h"

#include <numeric>

namespace gr::mimo::conditioning {
namespace {

//! A cell's mean has eight independent values, and is narrow beside a room's coherence bandwidth.
constexpr int cell_bins = 16;
constexpr int cells = exciser::size / cell_bins;

//! A bin of noise or of a signal exceeds the level round it so many times once in 10^9. A
//! subcarrier that repeats one symbol throughout reaches 26 times, from each antenna that sends it.
constexpr float line_ratio = 30;
constexpr float pilot_line_ratio = 4 * line_ratio;
//! The peaks of a Rayleigh channel stay under so many times its upper quartile.
constexpr float band_ratio = 8;
//! Where a band has stood out within so many stretches, as it does between bursts, less is enough.
constexpr float known_band_ratio = 2.5;
constexpr int band_memory = 64;
//! That holds while the band keeps its power within this factor, which a hopper's does not.
constexpr float band_swing = 8;
//! Near such a line or band, a bin over so many times the level is more interference than signal.
constexpr float marked_ratio = 4;
//! An interferer with less than this share of the noise costs under 1 dB, and is left to the loop.
constexpr double least_idle_share = 0.25;
//! The mean of a stretch varies by under 0.3 % of its power, so DC that changes by this share
//! moves.
constexpr double moving_dc_share = 0.05;
//! The stretches over which the removed power is averaged.
constexpr int memory = 8;

//! The median of the five cells round one, which a line in two of them does not move.
float level_near(span<const float> means, int cell)
{
    std::array<float, 5> near{};
    for (int i = 0; i < 5; ++i) {
        near[i] = means[wrap(cell + i - 2, cells)];
    }
    std::nth_element(near.begin(), near.begin() + 2, near.end());
    return near[2];
}

//! The share of a stretch that its energy fills, from one for a steady signal down to an eighth.
float steadiness(span<const gr_complex> windowed)
{
    constexpr std::size_t parts = 16;
    constexpr double of_window = 8.3; // parts that Hann's window leaves of a steady signal
    double sum = 0;
    double squares = 0;
    for (std::size_t part = 0; part < parts; ++part) {
        const auto own = windowed.subspan(part * windowed.size() / parts, windowed.size() / parts);
        const double energy = inner(own, own).real();
        sum += energy;
        squares += energy * energy;
    }
    return squares > 0 ? static_cast<float>(std::min(sum * sum / (squares * of_window), 1.0)) : 1;
}

double power_of(const std::bitset<exciser::size>& marked, span<const float> powers)
{
    double power = 0;
    for (std::size_t bin = 0; bin < marked.size(); ++bin) {
        power += marked[bin] ? powers[bin] : 0;
    }
    return power;
}

//! Past the stream's `edge` it is mirrored, so that a strong interferer goes on without a jump.
gr_complex reflected(const sample_buffer& samples, int antenna, std::int64_t edge, std::int64_t n)
{
    const gr_complex pivot = samples.read(antenna, edge, 1)[0];
    const std::int64_t image = std::clamp(2 * edge - n, samples.begin(), samples.end() - 1);
    return std::polar(1.0F, 2 * std::arg(pivot)) * std::conj(samples.read(antenna, image, 1)[0]);
}

//! The mean and the peak of each cell's bins.
std::pair<std::array<float, cells>, std::array<float, cells>>
summarise_cells(span<const float> bins)
{
    std::array<float, cells> means{};
    std::array<float, cells> peaks{};
    for (int cell = 0; cell < cells; ++cell) {
        const float* powers = &bins[std::size_t{cell_bins} * cell];
        float sum = 0;
        float peak = 0;
#pragma omp simd reduction(+ : sum) reduction(max : peak)
        for (int bin = 0; bin < cell_bins; ++bin) {
            sum += powers[bin];
            peak = powers[bin] > peak ? powers[bin] : peak;
        }
        means[cell] = sum / cell_bins;
        peaks[cell] = peak;
    }
    return {means, peaks};
}

} // namespace

exciser::exciser(int antennas, const sync::burst_shape& shape)
    : d_shape(shape),
      d_tails(antennas, std::vector<gr_complex>(hop)),
      d_means(antennas, {0, std::numeric_limits<double>::infinity()}),
      d_spectra(antennas),
      d_powers(size),
      d_removed(size),
      d_forward(size),
      d_inverse(size)
{
    // Hann's window, and the one with which overlapping stretches add up to the samples again.
    const double scale = std::sqrt(8.0 / 3) / size;
    raw_scratch<gr_complex> circle(size);
    fill_phasors(circle, 0, 1.0 / size);
    for (int n = 0; n < size; ++n) {
        const double own = (1 - circle[n].real()) / 2;
        d_analysis.emplace_back(own * scale);
        d_synthesis.emplace_back(own / (own * own + (1 - own) * (1 - own)) / (scale * size));
    }
    for (spectrum& own : d_spectra) {
        own.known_bands.resize(cells);
    }
}

float exciser::signal_level(span<const float> means) const
{
    // A narrow link that is far off its carrier must not be taken for its own neighbour.
    constexpr double narrowest = 0.16;
    const int edge = static_cast<int>(std::clamp(d_shape.band_edge, narrowest, 0.5) * cells);
    std::array<float, cells> inside{};
    std::copy_n(means.begin(), edge, inside.begin());
    std::copy_n(means.end() - edge, edge, inside.begin() + edge);
    const auto rank = static_cast<int>(d_shape.occupancy() * cells * d_shape.strong_share);
    return ranked({inside.data(), std::size_t{2} * edge}, std::max(2 * edge - 1 - rank, 0));
}

void exciser::transform(const sample_buffer& samples,
                        int antenna,
                        std::int64_t first,
                        gr_complex dc)
{
    const span<gr_complex> input = d_forward.input();
    const std::int64_t end = std::min(d_end, samples.end());
    if (first >= 0 && first + size <= end) {
        mix(samples.read(antenna, first, size), dc, d_analysis, input);
    } else {
        for (std::int64_t n = first; n < first + size; ++n) {
            const std::int64_t edge =
                std::clamp<std::int64_t>(n, 0, std::max<std::int64_t>(end - 1, 0));
            input[n - first] = reflected(samples, antenna, edge, n) * d_analysis[n - first];
        }
    }
    spectrum& own = d_spectra[antenna];
    own.steadiness = steadiness(input);
    std::copy_n(d_forward.run().begin(), size, own.bins.begin());
    std::fill(d_powers.begin(), d_powers.end(), 0.0F);
    add_powers(own.bins, d_powers);
}

double exciser::mark(spectrum& own)
{
    const auto [means, peaks] = summarise_cells(d_powers);
    const float level = own.level = signal_level(means);
    const float ratio = d_shape.spectral_lines ? pilot_line_ratio : line_ratio;
    std::bitset<size>& marked = own.marked.reset();
    for (int cell = 0; cell < cells; ++cell) {
        known_band& known = own.known_bands[cell];
        known.stretches = band_swing * means[cell] < known.power ? 0 : known.stretches;
        const bool expected = known.stretches > 0 && means[cell] < band_swing * known.power;
        // The spectrum of a brief burst has fewer independent values, and so higher peaks.
        const bool is_band =
            own.steadiness * means[cell] > (expected ? known_band_ratio : band_ratio) * level &&
            (!d_shape.spectral_lines || level_near(means, cell) > level);
        known = is_band ? known_band{band_memory, means[cell]}
                        : known_band{std::max(known.stretches - 1, 0), known.power};
        const bool is_line =
            peaks[cell] > ratio * level && peaks[cell] > ratio * level_near(means, cell);
        if (!is_band && !is_line) {
            continue;
        }
        // Its skirts reach into the next cells.
        for (int bin = cell * cell_bins - cell_bins / 2; bin < (cell + 1.5) * cell_bins; ++bin) {
            marked[wrap(bin, size)] = d_powers[wrap(bin, size)] > marked_ratio * level;
        }
    }
    return marked.any() ? power_of(marked, d_powers) : 0;
}

bool exciser::is_needed(const sample_buffer& samples, bool idle)
{
    const std::int64_t first = samples.end() - size;
    bool needed = false;
    for (int antenna = 0; antenna < samples.streams() && first >= 0; ++antenna) {
        const gr_complex dc = mean_of(samples.read(antenna, first, size));
        transform(samples, antenna, first, dc);
        const double marked = mark(d_spectra[antenna]);
        const double power = std::reduce(d_powers.begin(), d_powers.end());
        const auto [last_dc, last_power] = std::exchange(d_means[antenna], {dc, power});
        const double rounding = 1e-9 * std::norm(dc);
        needed = needed || marked > rounding + (idle ? least_idle_share * (power - marked) : 0) ||
                 std::norm(dc - last_dc) > rounding + moving_dc_share * (power + last_power);
    }
    return needed;
}

void exciser::isolate(int first, int end)
{
    // On antennas of equal level, the direction is the strongest column of the bins' scatter.
    const auto antennas = static_cast<int>(d_spectra.size());
    const auto scale = [&](int a) { return std::sqrt(double{d_spectra[a].level} + 1e-60); };
    const auto at = [&](int bin) {
        small_matrix column(antennas, 1);
        for (int a = 0; a < antennas; ++a) {
            column(a, 0) = std::complex<double>(d_spectra[a].bins[bin]) / scale(a);
        }
        return column;
    };
    small_matrix scatter = small_matrix::Zero(antennas, antennas);
    for (int bin = first; bin < end; ++bin) {
        scatter += times(at(bin), at(bin).adjoint());
    }
    Eigen::Index strongest = 0;
    scatter.diagonal().real().maxCoeff(&strongest);
    const small_matrix direction = scatter.col(strongest).stableNormalized();
    for (int bin = first; bin < end; ++bin) {
        const small_matrix values = at(bin);
        const std::complex<double> along = times(direction.adjoint(), values)(0, 0);
        for (int a = 0; a < antennas; ++a) {
            const std::complex<double> part =
                std::norm(along) > marked_ratio ? along * direction(a, 0) : 0;
            // What still stands out comes from elsewhere too.
            if (std::norm(values(a, 0) - part) < 2 * marked_ratio) {
                d_spectra[a].bins[bin] = static_cast<gr_complex>(part * scale(a));
            }
        }
    }
}

void exciser::subtract(const sample_buffer& samples, std::int64_t first, sample_buffer* cleaned)
{
    d_stretches = std::min(d_stretches + 1, memory);
    const float share = 1 / static_cast<float>(d_stretches);
    for (float& power : d_removed) {
        power *= 1 - share;
    }
    std::bitset<size> marked;
    for (int antenna = 0; antenna < samples.streams(); ++antenna) {
        transform(samples, antenna, first, 0);
        if (std::isnormal(mark(d_spectra[antenna]))) {
            marked |= d_spectra[antenna].marked;
        }
    }
    for (int bin = 0, end = 0; bin < size; bin = end + 1) {
        for (end = bin; end < size && marked[end];) {
            ++end;
        }
        if (end > bin) {
            isolate(bin, end);
        }
    }
    raw_scratch<gr_complex> found(size);
    for (int antenna = 0; antenna < samples.streams(); ++antenna) {
        found.fill(0);
        const span<gr_complex> removed = d_inverse.input();
        for (int bin = marked.any() ? 0 : size; bin < size; ++bin) {
            const gr_complex part = marked[bin] ? d_spectra[antenna].bins[bin] : 0;
            removed[bin] = part;
            d_removed[bin] += share * std::norm(part) / static_cast<float>(samples.streams());
        }
        if (marked.any()) {
            mix(d_inverse.run(), 0, d_synthesis, found);
        }
        if (cleaned) {
            const span<gr_complex> own = cleaned->write(antenna, first, hop);
            add_scaled(d_tails[antenna], -1, 0, 0, own);
            add_scaled({found.data(), hop}, -1, 0, 0, own);
        }
        std::copy_n(&found[hop], hop, d_tails[antenna].begin());
    }
}

void exciser::begin(const sample_buffer& samples, const sample_buffer& cleaned)
{
    d_stretches = 0;
    for (spectrum& own : d_spectra) {
        std::fill(own.known_bands.begin(), own.known_bands.end(), known_band{});
    }
    subtract(samples, cleaned.end() - hop, nullptr);
}

void exciser::apply(const sample_buffer& samples, sample_buffer& cleaned)
{
    for (std::int64_t first = cleaned.end(); first + size <= samples.end(); first += hop) {
        cleaned.append_zeros(hop);
        for (int antenna = 0; antenna < samples.streams(); ++antenna) {
            const auto own = samples.read(antenna, first, hop);
            std::copy(own.begin(), own.end(), cleaned.write(antenna, first, hop).begin());
        }
        if (first < d_end) {
            subtract(samples, first, &cleaned);
        }
        for (int antenna = 0; antenna < samples.streams() && first + hop > d_end; ++antenna) {
            const std::int64_t padding = std::min<std::int64_t>(first + hop - d_end, hop);
            std::fill_n(cleaned.write(antenna, first + hop - padding, padding).begin(), padding, 0);
        }
    }
}

double exciser::removed_power() const
{
    return std::reduce(d_removed.begin(), d_removed.end());
}

std::vector<exciser::band> exciser::bands() const
{
    constexpr std::size_t most_bands = 8;
    constexpr float edge_share = 0.03F; // of a band's peak
    constexpr float faintest = 1e-3F;   // of the strongest band's peak
    constexpr int widest_tone = 6;      // bins, of which Hann's main lobe has four
    std::vector<float> left = d_removed;
    const float strongest = *std::max_element(left.begin(), left.end());
    const auto at = [&](int bin) -> float& { return left[wrap(bin, size)]; };
    const auto cycles = [](double bin) { return std::remainder(bin / size, 1); };
    std::vector<band> found;
    while (found.size() < most_bands) {
        const auto peak =
            static_cast<int>(std::max_element(left.begin(), left.end()) - left.begin());
        if (!(at(peak) > faintest * strongest)) {
            break;
        }
        // A band ends at a gap that is wider than a tone.
        const auto reach = [&](int step) {
            int last = peak;
            for (int bin = peak; std::abs(bin - last) <= widest_tone && std::abs(bin - peak) < hop;
                 bin += step) {
                last = at(bin) > edge_share * at(peak) ? bin : last;
            }
            return last;
        };
        const int low = reach(-1);
        const int high = reach(1);
        double power = 0;
        double moment = 0;
        for (int bin = low - cell_bins; bin <= high + cell_bins; ++bin) {
            moment += bin * double{at(bin)};
            power += std::exchange(at(bin), 0.0F);
        }
        found.push_back(
            {cycles(low), cycles(high), cycles(moment / power), high - low < widest_tone});
    }
    return found;
}

} // namespace gr::mimo::conditioning
