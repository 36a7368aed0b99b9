// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioning/repair.h"

#include <gnuradio/mimo/api.h>

#include <numeric>

namespace gr::mimo::conditioning {
namespace {

constexpr int hop = 8;
using levels = std::array<double, max_antennas>;

//! A burst's power on each antenna, summed over any stretch of samples that were not blanked.
class power_meter
{
public:
    power_meter(const sample_buffer& samples, const sync::burst& found, std::int64_t end)
        : d_antennas(samples.streams()),
          d_start(found.start),
          d_length(end - found.start),
          d_sums((d_antennas + 1) * (d_length + 1))
    {
        scratch<std::uint8_t> kept(d_length, 1);
        for (const auto& [first, last] : found.erasures) {
            std::fill_n(&kept[first - d_start], last - first, 0);
        }
        for (int antenna = 0; antenna <= d_antennas; ++antenna) {
            const auto own = samples.read(antenna % d_antennas, d_start, d_length);
            const gr_complex dc = found.dc(antenna % d_antennas);
            double* sum = &d_sums[antenna * (d_length + 1)];
            sum[0] = 0;
            for (std::int64_t n = 0; n < d_length; ++n) {
                const double power =
                    antenna < d_antennas ? std::norm(std::complex<double>(own[n] - dc)) : 1;
                sum[n + 1] = sum[n] + kept[n] * power;
            }
        }
    }

    std::int64_t length() const { return d_length; }
    int antennas() const { return d_antennas; }
    //! Samples count from the burst's start.
    double count(std::int64_t first, std::int64_t end) const { return sum(d_antennas, first, end); }
    double mean(int antenna, std::int64_t first, std::int64_t end) const
    {
        return sum(antenna, first, end) / std::max(count(first, end), 1.0) + 1e-100;
    }

private:
    double sum(int row, std::int64_t first, std::int64_t end) const
    {
        const double* sums = &d_sums[row * (d_length + 1)];
        return std::max(sums[std::clamp<std::int64_t>(end, 0, d_length)] -
                            sums[std::clamp<std::int64_t>(first, 0, d_length)],
                        0.0);
    }

    int d_antennas;
    std::int64_t d_start;
    std::int64_t d_length;
    raw_scratch<double> d_sums;
};

double median(span<const double> values)
{
    scratch<double> sorted(values.begin(), values.end());
    const auto middle = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
    std::nth_element(sorted.begin(), middle, sorted.end());
    return *middle;
}

//! Each hop's power over the median before or after it, whichever is higher, as a mean over the
//! antennas.
scratch<double> hop_excess(const power_meter& meter)
{
    constexpr std::int64_t stride = 32;
    constexpr std::int64_t side = 96;
    const std::int64_t hops = meter.length() / hop;
    scratch<double> excess(hops);
    scratch<double> powers(hops);
    for (int antenna = 0; antenna < meter.antennas(); ++antenna) {
        for (std::int64_t i = 0; i < hops; ++i) {
            powers[i] = meter.mean(antenna, i * hop, (i + 1) * hop);
        }
        const auto around = [&](std::int64_t first) {
            const std::int64_t count = std::min(side, hops);
            return median({&powers[std::clamp<std::int64_t>(first, 0, hops - count)],
                           static_cast<std::size_t>(count)});
        };
        for (std::int64_t first = 0; first < hops; first += stride) {
            const double level = std::max(around(first + stride - side), around(first));
            for (std::int64_t i = first; i < std::min(first + stride, hops); ++i) {
                excess[i] += powers[i] / level / meter.antennas();
            }
        }
    }
    return excess;
}

//! The log-likelihood ratio of a step at `at` against none, over `side` samples on each side.
double
step_evidence(const power_meter& meter, std::int64_t at, std::int64_t first, std::int64_t end)
{
    double evidence = 0;
    for (int antenna = 0; antenna < meter.antennas(); ++antenna) {
        const double whole = meter.mean(antenna, first, end);
        evidence -= meter.count(first, at) * std::log(meter.mean(antenna, first, at) / whole) +
                    meter.count(at, end) * std::log(meter.mean(antenna, at, end) / whole);
    }
    return evidence;
}

//! The power after `at` over that before it, in nepers of power, for each antenna.
levels step_sizes(const power_meter& meter, std::int64_t at, std::int64_t count, std::int64_t lag)
{
    levels sizes{};
    for (int antenna = 0; antenna < meter.antennas(); ++antenna) {
        sizes[antenna] = std::log(meter.mean(antenna, at - count + lag, at + lag) /
                                  meter.mean(antenna, at - count, at));
    }
    return sizes;
}

//! The likeliest place of a step of 2 dB or more, or zero.
std::int64_t find_step(const power_meter& meter)
{
    constexpr int side = 256;
    constexpr int margin = 3 * hop;
    std::int64_t best = 0;
    double strongest = 12.0 * meter.antennas(); // the samples are far from independent
    for (std::int64_t at = margin; at + margin < meter.length(); at += 2 * std::int64_t{hop}) {
        if (const double evidence = step_evidence(meter, at, at - side, at + side);
            evidence > strongest) {
            strongest = evidence;
            best = at;
        }
    }
    const std::int64_t rough = best;
    strongest = 0;
    for (std::int64_t at = std::max<std::int64_t>(rough - margin, hop);
         rough > 0 && at < rough + margin;
         ++at) {
        if (const double evidence = step_evidence(meter, at, rough - side, rough + side);
            evidence > strongest) {
            strongest = evidence;
            best = at;
        }
    }
    return best;
}

} // namespace

bool blank_impulses(sample_buffer& samples, sync::burst& found, std::int64_t end, double& power)
{
    const power_meter meter(samples, found, end);
    const scratch<double> excess = hop_excess(meter);
    // Two hops of a signal exceed 3.5 times its median about once in a million.
    const auto loud = [&](std::size_t i) {
        return i + 1 < excess.size() && excess[i] + excess[i + 1] > 2 * 3.5;
    };
    for (std::size_t i = 0; i < excess.size(); ++i) {
        if (excess[i] > 2.5 && (loud(i) || (i > 0 && loud(i - 1)))) {
            const std::int64_t first = found.start + static_cast<std::int64_t>(i) * hop;
            if (found.erasures.empty() || found.erasures.back().second + hop < first) {
                found.erasures.emplace_back(first, first);
            }
            found.erasures.back().second = first + hop;
        }
    }
    double energy = 0;
    double count = 0;
    for (const auto& [first, last] : found.erasures) {
        for (int antenna = 0; antenna < samples.streams(); ++antenna) {
            energy += meter.mean(antenna, first - found.start, last - found.start) *
                      static_cast<double>(last - first);
            count += static_cast<double>(last - first);
            const span<gr_complex> lost = samples.write(antenna, first, last - first);
            std::fill(lost.begin(), lost.end(), found.dc(antenna));
        }
    }
    power = energy / std::max(count, 1.0);
    return count > 0;
}

bool level_gain(sample_buffer& samples,
                const sync::preamble& pattern,
                const sync::burst& found,
                std::int64_t end)
{
    constexpr double least_step = 0.4; // 1.7 dB
    bool changed = false;
    for (int left = 3; left > 0; --left) {
        const power_meter meter(samples, found, end);
        const std::int64_t at = find_step(meter);
        // Within the preamble the same samples come again, which gives the size exactly.
        const bool repeats = at + pattern.period <= pattern.length();
        const std::int64_t count = std::min<std::int64_t>(at, repeats ? pattern.period : 768);
        const levels sizes = step_sizes(meter, at, count, repeats ? pattern.period : count);
        const auto [lowest, highest] =
            std::minmax_element(sizes.begin(), sizes.begin() + meter.antennas());
        if (at == 0 || std::max(*highest, -*lowest) < least_step) {
            break;
        }
        const double common = std::accumulate(sizes.begin(), sizes.end(), 0.0) / meter.antennas();
        const bool together = *highest - *lowest < 1.5 * least_step;
        for (int antenna = 0; antenna < samples.streams(); ++antenna) {
            const auto gain = static_cast<float>(
                std::exp(std::clamp(together ? common : sizes[antenna], -8.0, 8.0) / 2));
            for (gr_complex& sample :
                 samples.write(antenna, samples.begin(), found.start + at - samples.begin())) {
                sample *= gain;
            }
        }
        changed = true;
    }
    return changed;
}

carrier_point measure_carrier(const sample_buffer& samples,
                              const sync::burst& found,
                              std::int64_t first,
                              int count,
                              int lag,
                              float sign)
{
    std::complex<double> sum;
    for (int antenna = 0; antenna < samples.streams(); ++antenna) {
        const std::complex<double> dc = found.dc(antenna);
        const auto own = samples.read(antenna, first, count + lag);
        for (int n = 0; n < count; ++n) {
            sum += (std::complex<double>(own[n + lag]) - dc) *
                   std::conj(std::complex<double>(own[n]) - dc);
        }
    }
    return {static_cast<double>(first) + (count + lag) / 2.0,
            std::arg(sum * double{sign} * turn(-found.cfo * lag)) / (two_pi * lag),
            count * std::pow(two_pi * lag, 2)};
}

bool steady_carrier(sample_buffer& samples,
                    const sync::preamble& pattern,
                    sync::burst& found,
                    scratch<carrier_point> points)
{
    using sync::preamble;
    for (int k = 0; k + 1 < preamble::repeats; ++k) {
        points.push_back(
            measure_carrier(samples,
                            found,
                            found.start + std::int64_t{k} * pattern.period + pattern.delay_spread,
                            pattern.period - pattern.period / 16 - pattern.delay_spread,
                            pattern.period,
                            preamble::signs[k] * preamble::signs[k + 1]));
    }
    // offset = final + size exp(-time / constant), by weighted least squares for each constant.
    struct fit {
        double constant = 0;
        double size = 0;
        double final = 0;
        double explained = 0; //!< the share of the variance
    } best;
    for (int step = 0; step < 25; ++step) {
        const double constant = 50 * std::exp2(step / 4.0);
        std::array<double, 6> sums{}; // of 1, x, y, xx, xy and yy
        for (const auto& [time, y, weight] : points) {
            const double x = std::exp((static_cast<double>(found.start) - time) / constant);
            const std::array terms{1.0, x, y, x * x, x * y, y * y};
            std::transform(terms.begin(),
                           terms.end(),
                           sums.begin(),
                           sums.begin(),
                           [w = weight](double term, double sum) { return sum + w * term; });
        }
        const auto [w, x, y, xx, xy, yy] = sums;
        const double size = (xy - x * y / w) / (xx - x * x / w);
        const fit own{
            constant, size, (y - size * x) / w, size * (xy - x * y / w) / (yy - y * y / w)};
        best = own.explained > best.explained ? own : best;
    }
    // Less than a fiftieth of a turn in all is for the loops to follow.
    const double significance =
        best.explained / (1 - best.explained) * static_cast<double>(points.size() - 3);
    if (const bool clear = significance > 25 && std::abs(best.size * best.constant) > 0.02;
        !clear) {
        return false;
    }
    const std::int64_t count =
        std::min<std::int64_t>(samples.end() - samples.begin(),
                               found.start - samples.begin() + std::llround(10 * best.constant));
    raw_scratch<gr_complex> phasors(count);
    for (std::int64_t n = 0; n < count; ++n) {
        const auto time =
            static_cast<double>(std::max<std::int64_t>(samples.begin() + n - found.start, 0));
        phasors[n] = static_cast<gr_complex>(
            turn(best.size * best.constant * std::exp(-time / best.constant)));
    }
    for (int antenna = 0; antenna < samples.streams(); ++antenna) {
        const span<gr_complex> own = samples.write(antenna, samples.begin(), count);
        const gr_complex dc = found.dc(antenna);
        for (std::int64_t n = 0; n < count; ++n) {
            own[n] = (own[n] - dc) * phasors[n] + dc;
        }
    }
    found.cfo += best.final;
    return true;
}

} // namespace gr::mimo::conditioning
