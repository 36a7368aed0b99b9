// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/frame_demodulator.h"

namespace gr::mimo::ofdm {

frame_demodulator::frame_demodulator(const layout& frame_layout)
    : demodulator(frame_layout.shape()),
      d_layout(frame_layout),
      d_period_forward(frame_layout.preamble().period)
{
    for (int antenna = 0; antenna < frame_layout.config().tx; ++antenna) {
        d_spectra.push_back(frame_layout.preamble().spectrum(antenna));
    }
}

void frame_demodulator::demodulate_block(const sample_buffer& buffer, int block, planar& values)
{
    const int slots = d_layout.code().slots();
    values.reshape(2 * slots * antennas(), d_layout.bins().size());
    for (int slot = 0; slot < slots; ++slot) {
        transform(buffer, block * slots + slot, values, slot * antennas(), 0);
    }
}

void frame_demodulator::put_block(int block, const planar& values, grid& all, std::size_t row) const
{
    const int slots = d_layout.code().slots();
    const std::size_t parts = all.received.rows();
    for (int slot = 0; slot < slots; ++slot, ++row) {
        all.symbols[row] = info(block * slots + slot);
        for (std::size_t part = 0; part < parts; ++part) {
            std::copy_n(values.row(slot * parts + part),
                        all.carriers(),
                        all.received.row(part) + row * all.carriers());
        }
    }
}

void frame_demodulator::get_block(const grid& all, std::size_t row, planar& values) const
{
    const std::size_t parts = all.received.rows();
    for (std::size_t index = 0; index < values.rows(); ++index) {
        std::copy_n(all.received.row(index % parts) + (row + index / parts) * all.carriers(),
                    all.carriers(),
                    values.row(index));
    }
}

folded_preamble frame_demodulator::fold(const sample_buffer& buffer)
{
    using sync::preamble;
    const preamble& pattern = d_layout.preamble();
    const ofdm_config& config = d_layout.config();
    const int period = pattern.period;
    // Only where neighbouring periods have the same sign does one serve as the other's prefix.
    // Elsewhere the echoes are left out, and so is the ringing of paths that lie between samples.
    constexpr int ringing = 4;
    const int head = config.cyclic_prefix + ringing;
    const int tail = period - ringing;
    const auto joined = [](int repeat) {
        return repeat > 0 && repeat < preamble::repeats &&
               preamble::signs[repeat] == preamble::signs[repeat - 1];
    };
    constexpr float joints = 2;
    const double noise_share =
        (static_cast<double>(tail - head) / preamble::repeats + (period - tail + head) / joints) /
        period;
    const double scale = std::sqrt(config.carriers / (noise_share * config.fft_size * period));

    const double middle = static_cast<double>(d_start) + 0.46 * pattern.length(); // of the weights
    folded_preamble result{
        {middle, d_front.phase.at(middle), -static_cast<double>(d_backoff)},
        static_cast<float>(scale * period / std::sqrt(2.0 * pattern.highest_bin)),
        {}};
    d_front.tune(std::max(d_start - d_backoff, buffer.begin()), pattern.length());
    raw_scratch<gr_complex> mixed(pattern.length());
    const span<gr_complex> sum = d_period_forward.input();
    for (int r = 0; r < antennas(); ++r) {
        d_front.mix(buffer, r, mixed);
        std::fill(sum.begin(), sum.end(), gr_complex{});
        for (int repeat = 0; repeat < preamble::repeats; ++repeat) {
            const auto gain =
                static_cast<float>(scale * d_front.chains[r].gain * preamble::signs[repeat]);
            const auto add = [&](int first, int end, float weight) {
                const std::size_t count = end - first;
                add_scaled({&mixed[repeat * period + first], count},
                           gain * weight,
                           0,
                           0,
                           sum.subspan(first, count));
            };
            add(0, head, joined(repeat) ? 1 / joints : 0);
            add(head, tail, 1.0F / preamble::repeats);
            add(tail, period, joined(repeat + 1) ? 1 / joints : 0);
        }
        const span<const gr_complex> spectrum = d_period_forward.run();
        result.received.insert(result.received.end(), spectrum.begin(), spectrum.end());
    }
    return result;
}

void frame_demodulator::put_preamble(const folded_preamble& preamble, grid& values) const
{
    const int period = d_layout.preamble().period;
    values.symbols[0] = preamble.info;
    for (std::size_t k = 0; k < values.carriers(); ++k) {
        const int scaled = values.bins[k] * period;
        const float shared = scaled % values.fft_size == 0 ? 1 : 0;
        const int bin = wrap(scaled / values.fft_size, period);
        for (int r = 0; r < values.rx; ++r) {
            values.received.set(r, k, shared * preamble.received[r * period + bin]);
        }
        for (int t = 0; t < values.tx; ++t) {
            values.set_known(t, k, shared * preamble.amplitude * d_spectra[t][bin]);
        }
    }
}

void frame_demodulator::measure(int symbols, const noise_meter& meter, frame& result) const
{
    scratch<double> noises(meter.empty() ? 0 : antennas());
    for (std::size_t chain = 0; chain < noises.size(); ++chain) {
        noises[chain] = meter.noise(chain);
    }
    demodulator::measure(symbols, noises, result);
}

} // namespace gr::mimo::ofdm
