// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble.h"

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

std::vector<gr_complex> preamble::samples(int antenna) const
{
    const auto bins = spectrum(antenna);
    std::vector<std::complex<double>> roots(period);
    for (int n = 0; n < period; ++n) {
        roots[n] = turn(static_cast<double>(n) / period) / std::sqrt(2.0 * highest_bin);
    }
    std::vector<gr_complex> burst(length());
    for (int n = 0; n < period; ++n) {
        std::complex<double> sum;
        for (int bin = 0; bin < period; ++bin) {
            sum += static_cast<std::complex<double>>(bins[bin]) * roots[(bin * n) % period];
        }
        for (int repeat = 0; repeat < repeats; ++repeat) {
            burst[repeat * period + n] = signs[repeat] * static_cast<gr_complex>(sum);
        }
    }
    return burst;
}

} // namespace gr::mimo::sync
