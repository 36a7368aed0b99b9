// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/ofdm/space_time_code.h>

#include "support/require.h"

#include <algorithm>
#include <cmath>

namespace gr::mimo::ofdm {

space_time_code::space_time_code(int tx) : d_tx(tx), d_symbols(std::min(tx, max_symbols))
{
    require(tx == 1 || tx == 2 || tx == 4,
            "tx=",
            tx,
            " must be 1, 2 (Alamouti) or 4 (the rate-3/4 code)");
    d_scale = std::sqrt(static_cast<float>(slots()) / static_cast<float>(d_symbols));

    // Signed symbol numbers from 1, [slot, antenna]. The smaller codes are its top left corners.
    constexpr int pattern[4][4] = {{1, 2, 3, 0}, {-2, 1, 0, 3}, {-3, 0, 1, -2}, {0, -3, 2, 1}};
    for (int slot = 0; slot < slots(); ++slot) {
        for (int antenna = 0; antenna < tx; ++antenna) {
            if (const int number = pattern[slot][antenna]) {
                const bool conjugate = slot != 0 && antenna != 3;
                d_entries.push_back({slot,
                                     antenna,
                                     std::abs(number) - 1,
                                     number < 0 ? -d_scale : d_scale,
                                     conjugate});
            }
        }
    }
}

gr_complex space_time_code::value(const entry& at, span<const gr_complex> symbols) const
{
    return at.sign * (at.conjugate ? std::conj(symbols[at.symbol]) : symbols[at.symbol]);
}

void space_time_code::encode(span<const gr_complex> symbols, span<gr_complex> codeword) const
{
    std::fill(codeword.begin(), codeword.end(), gr_complex{});
    for (const entry& at : d_entries) {
        codeword[at.slot * d_tx + at.antenna] = value(at, symbols);
    }
}

float space_time_code::combine(span<const gr_complex> received,
                               span<const gr_complex> channel,
                               span<gr_complex> matched) const
{
    const std::size_t rx = received.size() / slots();
    std::fill(matched.begin(), matched.end(), gr_complex{});
    for (const entry& at : d_entries) {
        gr_complex sum;
        for (std::size_t r = 0; r < rx; ++r) {
            sum += std::conj(channel[r * d_tx + at.antenna]) * received[at.slot * rx + r];
        }
        matched[at.symbol] += at.sign * (at.conjugate ? std::conj(sum) : sum);
    }
    float power = 0;
    for (const gr_complex gain : channel) {
        power += std::norm(gain);
    }
    return energy() * power;
}

void space_time_code::correlate(span<const gr_complex> received,
                                span<const gr_complex> symbols,
                                span<gr_complex> sum) const
{
    const std::size_t rx = received.size() / slots();
    for (const entry& at : d_entries) {
        const gr_complex sent = std::conj(value(at, symbols));
        for (std::size_t r = 0; r < rx; ++r) {
            sum[r * d_tx + at.antenna] += received[at.slot * rx + r] * sent;
        }
    }
}

} // namespace gr::mimo::ofdm
