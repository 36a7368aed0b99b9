// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble.h"

#include "support/fft.h"
#include "support/maths.h"

#include <gnuradio/mimo/random.h>

namespace gr::mimo::sync {

std::vector<gr_complex> preamble::spectrum(int antenna) const
{
    splitmix64 random(1000 + antenna);
    std::vector<gr_complex> bins(period);
    for (int bin = -highest_bin; bin <= highest_bin; ++bin) {
        const auto phase = static_cast<gr_complex>(turn(random.below(8) / 8.0));
        bins[wrap(bin, period)] = bin == 0 ? gr_complex{} : phase;
    }
    return bins;
}

std::vector<std::vector<gr_complex>> preamble::samples() const
{
    inverse_fft inverse(period);
    const auto scale = static_cast<float>(1 / std::sqrt(2.0 * highest_bin));
    std::vector<std::vector<gr_complex>> bursts(tx);
    for (int antenna = 0; antenna < tx; ++antenna) {
        const auto bins = spectrum(antenna);
        std::copy(bins.begin(), bins.end(), inverse.input().begin());
        const span<const gr_complex> once = inverse.run();
        for (const float sign : signs) {
            for (const gr_complex value : once) {
                bursts[antenna].push_back(sign * scale * value);
            }
        }
    }
    return bursts;
}

} // namespace gr::mimo::sync
