// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/training.h"

#include <gnuradio/mimo/random.h>

namespace gr::mimo::ofdm {
namespace {

//! A prime, so that no two training symbols nearby are alike, and none makes a spectral line.
constexpr std::size_t training_period = 4093;

const std::array<gr_complex, training_period>& training_values()
{
    static const auto values = [] {
        std::array<gr_complex, training_period> qpsk;
        splitmix64 random(2);
        for (gr_complex& value : qpsk) {
            value = static_cast<gr_complex>(turn((2 * random.below(4) + 1) / 8.0));
        }
        return qpsk;
    }();
    return values;
}

} // namespace

training_pattern training_pattern::of(const ofdm_config& config, const frame_header& header)
{
    if (header.training_interval == 0) {
        return {};
    }
    // A delay tells two antennas apart only if their paths are short, which a beam's need not be.
    const bool share = 4 * config.cyclic_prefix <= config.fft_size;
    const int slots = share ? divide_up(config.tx, 2) : config.tx;
    return {header.training_interval, header.precoded ? header.streams : slots};
}

void training_pattern::put(int symbol, grid& values) const
{
    const auto count = static_cast<int>(values.symbols.size() - values.first);
    for (int group = 0; interval > 0 && group < count; group += interval + slots) {
        const int first = std::min(group + interval, count - slots);
        put_training_block(symbol + first, slots, values.first + first, values);
    }
}

void put_training_block(int symbol, int slots, std::size_t row, grid& values)
{
    const std::size_t carriers = values.carriers();
    const auto& sequence = training_values();
    // The covers turn with the bins too. What one antenna leaks into another, when the phase moves
    // within a block, then lies at a delay of its own.
    scratch<gr_complex> covers(slots);
    for (int step = 0; step < slots; ++step) {
        covers[step] = static_cast<gr_complex>(turn(static_cast<double>(step) / slots));
    }
    for (int slot = 0; slot < slots; ++slot) {
        values.symbols[row + slot].is_training = true;
        const std::size_t first = (symbol + slot) * carriers;
        for (int t = 0; t < values.tx; ++t) {
            for (std::size_t k = 0; k < carriers; ++k) {
                const int bin = values.bins[k];
                const gr_complex cover = covers[wrap(t * (slot + bin), slots)];
                const bool negated = t >= slots && bin % 2 != 0;
                values.set_known(t,
                                 (row + slot) * carriers + k,
                                 (negated ? -cover : cover) *
                                     sequence[(first + k) % training_period]);
            }
        }
    }
}

} // namespace gr::mimo::ofdm
