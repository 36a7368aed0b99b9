// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioning/conditioner.h"

#include "sync/whitening.h"

#include <numeric>

namespace gr::mimo::conditioning {
namespace {

// Surveys cost a few hundredths of the time that a frame takes, and a third of that on noise.
constexpr int idle_interval = 2 * conditioner::window;
constexpr int busy_interval = 8 * conditioner::window;
//! Between bursts a direction that stands this far out of the noise is whitened for the search.
constexpr double strong_direction = 4;

//! The covariance of the quietest quarter of the last window, which is the least likely to hold
//! the start of a burst.
small_matrix background(const sample_buffer& buffer)
{
    constexpr int count = conditioner::window / 4;
    raw_scratch<gr_complex> centred(static_cast<std::size_t>(count) * buffer.streams());
    small_matrix quietest;
    for (std::int64_t first = buffer.end() - conditioner::window; first < buffer.end();
         first += count) {
        for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
            subtract_mean(buffer.read(antenna, first, count),
                          span<gr_complex>(centred).subspan(std::size_t{count} * antenna, count));
        }
        const small_matrix own = sync::scatter_of(centred, buffer.streams()) / double{count};
        quietest =
            quietest.size() == 0 || own.trace().real() < quietest.trace().real() ? own : quietest;
    }
    return quietest;
}

} // namespace

conditioner::conditioner(int antennas, std::int64_t lead, const sync::preamble& link, bool active)
    : d_buffer(antennas, lead + window),
      d_edge(link.band_edge),
      d_own_lines(link.spectral_lines),
      d_active(active),
      d_stop(link.band_edge),
      d_powers(window),
      d_forward(window)
{
    const double scale = std::sqrt(2.0 / (3 * antennas)) / window;
    for (int n = 0; n < window; ++n) {
        d_taper.emplace_back(scale * (1 - turn(static_cast<double>(n) / window).real()));
    }
}

void conditioner::append(span<const span<const gr_complex>> samples)
{
    std::int64_t first = d_buffer.end();
    d_buffer.append(samples);
    constexpr int block = tone_canceller::block;
    while (!d_tones.tones().empty() && first < d_buffer.end()) {
        const std::int64_t end = std::min(first - first % block + block, d_buffer.end());
        d_tones.subtract(d_buffer, first, end - first);
        if (end % block == 0) {
            d_tones.update(d_buffer, end - block);
        }
        first = end;
    }
    catch_up();
}

void conditioner::append_zeros(std::int64_t count)
{
    d_buffer.append_zeros(count + 2 * std::int64_t{band_stop::reach});
    catch_up();
}

void conditioner::catch_up()
{
    if (d_filtered) {
        d_stop.apply(d_buffer, *d_filtered);
    }
    // Pieces of one size make the result independent of how the samples arrive.
    constexpr int piece = 32;
    while (d_whitened && d_whitened->end() + piece <= samples().end()) {
        sync::append_whitened(d_whitening, samples(), d_whitened->end() + piece, *d_whitened);
    }
}

void conditioner::release(std::int64_t first)
{
    first = std::min(first, d_buffer.end() - window - 2 * std::int64_t{band_stop::reach} - 64);
    d_buffer.release(first);
    for (auto* copy : {&d_filtered, &d_whitened}) {
        if (*copy) {
            (*copy)->release(first);
        }
    }
}

void conditioner::measure_spectrum()
{
    std::fill(d_powers.begin(), d_powers.end(), 0.0F);
    for (int antenna = 0; antenna < d_buffer.streams(); ++antenna) {
        const auto samples = d_buffer.read(antenna, d_buffer.end() - window, window);
        mix(samples, mean_of(samples), d_taper, d_forward.input());
        add_powers(d_forward.run(), d_powers);
    }
}

bool conditioner::find_tone(bool idle)
{
    const double total = std::accumulate(d_powers.begin(), d_powers.end(), 0.0);
    // A neighbour may be stronger than a tone inside the band.
    const auto edge = std::min(static_cast<int>(d_edge * window), window / 2);
    const auto strongest = [&](int first, int end) {
        return static_cast<int>(std::max_element(&d_powers[first], d_powers.data() + end) -
                                d_powers.data());
    };
    for (const int bin : {strongest(0, edge),
                          strongest(window - edge, window),
                          strongest(edge - 1, window - edge)}) {
        // Noise or a signal exceeds the median around it 25 times in one of ten million bins.
        std::array<float, 49> around{};
        const auto at = [&](int offset) { return d_powers[(bin + offset) & (window - 1)]; };
        for (int i = 0; i < static_cast<int>(around.size()); ++i) {
            around[i] = at(i - 24);
        }
        std::nth_element(around.begin(), around.begin() + 24, around.end());
        bool line = at(0) > 25 * around[24] && std::isnormal(at(0));
        // So does a subcarrier whose symbols happen to repeat, but only once, and by less than
        // this.
        const bool strong = at(0) > 150 * around[24] && 1.5 * at(0) > 0.12 * total;
        if (line && !idle && !strong) {
            d_suspects[1].push_back(bin);
            line = !d_own_lines &&
                   std::any_of(d_suspects[0].begin(), d_suspects[0].end(), [&](int other) {
                       return std::abs(other - bin) <= 1;
                   });
        }
        if (line) {
            const double offset =
                parabola_peak(std::log(at(-1) + 1e-37), std::log(at(0)), std::log(at(1) + 1e-37));
            if (d_tones.acquire(d_buffer,
                                d_buffer.end() - window,
                                window,
                                (signed_bin(bin, window) + offset) / window,
                                strong)) {
                return true;
            }
        }
    }
    return false;
}

bool conditioner::review_band(bool idle)
{
    const bool wider = d_stop.review(d_powers, !idle);
    if (!d_stop.band()) {
        d_filtered.reset();
    } else if (!d_filtered) {
        d_filtered = d_buffer;
    }
    return wider;
}

bool conditioner::review_direction()
{
    const small_matrix covariance = background(samples());
    if (!(sync::directionality(covariance) > strong_direction)) {
        return !std::exchange(d_whitening, {}).empty();
    }
    if (!d_whitening.empty()) {
        const small_matrix present = to_matrix(d_whitening, d_buffer.streams(), d_buffer.streams());
        const small_matrix left = times(times(present, covariance), present.adjoint());
        const auto levels = left.diagonal().real();
        if (sync::directionality(left) < 2 && levels.maxCoeff() < 1e3) {
            return false;
        }
    }
    d_whitening = sync::whitening_for(covariance);
    return true;
}

bool conditioner::unchanged(bool idle)
{
    constexpr int most_skipped = 15;
    double energy = 0;
    for (int antenna = 0; idle && antenna < d_buffer.streams(); ++antenna) {
        const auto samples = d_buffer.read(antenna, d_buffer.end() - window, window);
        energy += inner(samples, samples).real();
    }
    if (std::abs(energy - d_calm_energy) < 0.12 * d_calm_energy && d_skipped++ < most_skipped) {
        return true;
    }
    d_calm_energy = energy;
    d_skipped = 0;
    return false;
}

bool conditioner::survey(bool idle)
{
    d_due += idle ? idle_interval : busy_interval;
    if (unchanged(idle)) {
        return false;
    }
    measure_spectrum();
    if (const double power = std::accumulate(d_powers.begin(), d_powers.end(), 0.0);
        std::isfinite(power)) {
        d_findings.quietest = d_findings.loudest > 0 ? std::min(d_findings.quietest, power) : power;
        d_findings.loudest = std::max(d_findings.loudest, power);
    }
    if (!d_active) {
        return false;
    }
    bool changed = false;
    d_suspects[0] = std::exchange(d_suspects[1], {});
    for (; find_tone(idle); changed = true) {
        measure_spectrum();
    }
    changed = review_band(idle) || changed;
    if (changed && d_filtered) {
        d_filtered->truncate(d_buffer.end() - window);
        d_stop.apply(d_buffer, *d_filtered);
    }
    changed = (idle && d_buffer.streams() > 1 && review_direction()) || changed;
    if (changed) {
        d_calm_energy = 0;
        d_whitened.reset();
        if (!d_whitening.empty()) {
            const std::int64_t first =
                samples().begin() + wrap(static_cast<int>(-samples().begin() % 32), 32);
            d_whitened = samples().slice(first, first);
        }
    }
    catch_up();

    d_findings.tones.clear();
    for (const auto& tone : d_tones.tones()) {
        d_findings.tones.push_back(tone.phase.rate());
    }
    d_findings.neighbour = d_stop.band();
    if (auto& band = d_findings.neighbour) {
        band = {band->first - (band->first >= 0.5 ? 1 : 0),
                band->second - (band->second > 0.5 ? 1 : 0)};
    }
    d_removed = measure_removed();
    d_findings.directional = !d_whitening.empty();
    return changed;
}

double conditioner::measure_removed() const
{
    const auto& band = d_stop.band();
    double power = band ? d_stop.density() * (band->second - band->first) * window : 0;
    for (const auto& tone : d_tones.tones()) {
        for (const gr_complex amplitude : tone.amplitudes) {
            power += std::norm(amplitude) / static_cast<double>(d_buffer.streams());
        }
    }
    return power;
}

} // namespace gr::mimo::conditioning
