// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioning/tone_canceller.h"

namespace gr::mimo::conditioning {
namespace {

using amplitudes = std::array<gr_complex, max_antennas>;
using tone = tone_canceller::tone;
constexpr int block = tone_canceller::block;

// With these, following a tone of ten times the signal's power leaves about -40 dB of the signal.
constexpr sync::drift_loop::wander phase_wander{1e-10, 1e-17};
constexpr double amplitude_wander = 1e-6; // of the tone's power, in each block

//! What one block holds of a tone.
struct block_fit {
    block_fit(const sample_buffer& buffer, std::int64_t first, const sync::drift_loop& phase)
    {
        raw_scratch<gr_complex> phasors(block);
        fill_phasors(phasors, phase.at(static_cast<double>(first)), phase.rate());
        for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
            const auto samples = buffer.read(antenna, first, block);
            mean[antenna] = inner(samples, phasors) / static_cast<float>(block);
            const double rest = inner(samples, samples).real() / block - std::norm(mean[antenna]);
            variance +=
                std::max(rest, 1e-6 * std::norm(mean[antenna])) / (block * buffer.streams());
        }
    }

    amplitudes mean{};
    double variance = 1e-60; //!< of each of them
};

std::complex<double> overlap(const amplitudes& a, const amplitudes& b)
{
    std::complex<double> sum;
    for (std::size_t i = 0; i < a.size(); ++i) {
        sum += std::complex<double>(a[i]) * std::conj(std::complex<double>(b[i]));
    }
    return sum;
}

void subtract_tone(const tone& own, sample_buffer& buffer, std::int64_t first, std::int64_t count)
{
    // Whole blocks of phasors make the result independent of how the samples arrive.
    raw_scratch<gr_complex> phasors(block);
    for (std::int64_t start = first - first % block; start < first + count; start += block) {
        fill_phasors(phasors, own.phase.at(static_cast<double>(start)), own.phase.rate());
        const std::int64_t from = std::max(start, first);
        const std::int64_t length = std::min(start + block, first + count) - from;
        for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
            gr_complex* sample = buffer.write(antenna, from, length).data();
            for (std::int64_t n = 0; n < length; ++n) {
                sample[n] -= own.amplitudes[antenna] * phasors[from - start + n];
            }
        }
    }
}

} // namespace

bool tone_canceller::acquire(
    sample_buffer& buffer, std::int64_t first, int count, double frequency, bool strong)
{
    const int blocks = count / block;
    const double middle = static_cast<double>(first) + (count - 1) / 2.0;
    tone found{};
    double scatter = 0;
    // Each pass takes the frequency from the slope of the blocks' phases.
    for (int pass = 0; pass < 4; ++pass) {
        found = {{middle, frequency, 0, phase_wander}, {}, 0};
        scratch<block_fit> fits;
        for (int index = 0; index < blocks; ++index) {
            const block_fit& fit = fits.emplace_back(buffer, first + index * block, found.phase);
            found.variance += fit.variance / (blocks * blocks);
            for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
                found.amplitudes[antenna] += fit.mean[antenna] / static_cast<float>(blocks);
            }
        }
        double slope = 0;
        scatter = -overlap(found.amplitudes, found.amplitudes).real();
        for (int index = 0; index < blocks; ++index) {
            slope += (index - (blocks - 1) / 2.0) *
                     std::arg(overlap(fits[index].mean, found.amplitudes));
            scatter += overlap(fits[index].mean, fits[index].mean).real() / blocks;
        }
        frequency += 12 * slope / (blocks * (blocks * blocks - 1) * block * two_pi);
    }
    const double power = overlap(found.amplitudes, found.amplitudes).real();
    const double rate_variance = 6 * found.variance / (power * std::pow(two_pi * count, 2));
    // The burst search and the demodulators take care of DC.
    constexpr double slowest = 2e-5;
    if (!(scatter < (strong ? 1 : 0.15) * power) || d_tones.size() == most_tones ||
        std::abs(found.phase.rate()) < slowest + 3 * std::sqrt(rate_variance)) {
        return false;
    }
    found.phase = {middle, found.phase.rate(), rate_variance, phase_wander};
    subtract_tone(d_tones.emplace_back(found), buffer, first, count);
    return true;
}

void tone_canceller::subtract(sample_buffer& buffer, std::int64_t first, std::int64_t count)
{
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        for (const std::complex<double> sample : buffer.read(antenna, first, count)) {
            d_raw_energy += std::norm(sample);
        }
    }
    for (const tone& own : d_tones) {
        subtract_tone(own, buffer, first, count);
    }
}

void tone_canceller::update(const sample_buffer& buffer, std::int64_t first)
{
    const double antennas = buffer.streams();
    // Tones that have lost track add power, and would go on to feed on each other.
    double left_energy = 0;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        left_energy +=
            inner(buffer.read(antenna, first, block), buffer.read(antenna, first, block)).real();
    }
    if (!(left_energy <= 2 * std::exchange(d_raw_energy, 0))) {
        d_tones.clear();
    }
    for (tone& own : d_tones) {
        // Tones that one block cannot tell apart see the same remainder, and share its correction.
        const auto rivals = std::count_if(d_tones.begin(), d_tones.end(), [&](const tone& other) {
            return std::abs(other.phase.rate() - own.phase.rate()) * block < 1;
        });
        block_fit left(buffer, first, own.phase);
        for (gr_complex& part : left.mean) {
            part /= static_cast<float>(std::max<std::ptrdiff_t>(rivals, 1));
        }
        const double power = overlap(own.amplitudes, own.amplitudes).real();
        const double moved =
            own.phase.correct(static_cast<double>(first) + (block - 1) / 2.0,
                              std::arg(power + overlap(left.mean, own.amplitudes)) / two_pi,
                              left.variance / (2 * power * two_pi * two_pi));
        const auto back = static_cast<gr_complex>(turn(-moved));
        amplitudes surprise{};
        for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
            surprise[antenna] =
                (own.amplitudes[antenna] + left.mean[antenna]) * back - own.amplitudes[antenna];
        }
        // A change that the noise cannot explain is the tone's own.
        const double change = overlap(surprise, surprise).real() / antennas;
        own.variance += change > 10 * (own.variance + left.variance)
                            ? change
                            : amplitude_wander * power / antennas;
        const double gain = own.variance / (own.variance + left.variance);
        own.variance *= 1 - gain;
        for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
            own.amplitudes[antenna] += static_cast<float>(gain) * surprise[antenna];
        }
    }
    const auto gone = [&](const tone& own) {
        return !(overlap(own.amplitudes, own.amplitudes).real() > 8 * antennas * own.variance);
    };
    d_tones.erase(std::remove_if(d_tones.begin(), d_tones.end(), gone), d_tones.end());
}

} // namespace gr::mimo::conditioning
