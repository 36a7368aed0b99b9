// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/ofdm/space_time_code.h>

#include "ofdm/orthogonal_design.h"
#include "support/require.h"

#include <cmath>

namespace gr::mimo::ofdm {
namespace {

template <typename Design>
typename Design::symbol_array scaled_symbols(Design, span<const gr_complex> symbols, float scale)
{
    typename Design::symbol_array scaled;
    for (std::size_t i = 0; i < scaled.size(); ++i) {
        scaled[i] = scale * symbols[i];
    }
    return scaled;
}

} // namespace

space_time_code::space_time_code(int tx) : d_tx(tx), d_symbols(std::min(tx, max_symbols))
{
    require(tx == 1 || tx == 2 || tx == 4,
            "tx=",
            tx,
            " must be 1, 2 (Alamouti) or 4 (the rate-3/4 code)");
    d_scale = std::sqrt(static_cast<float>(slots()) / static_cast<float>(d_symbols));
}

void space_time_code::encode(span<const gr_complex> symbols, span<gr_complex> codeword) const
{
    with_design(d_tx, [&](auto design) {
        const auto values = design.encode(scaled_symbols(design, symbols, d_scale));
        std::copy(values.begin(), values.end(), codeword.begin());
    });
}

void space_time_code::correlate(span<const gr_complex> received,
                                span<const gr_complex> symbols,
                                span<gr_complex> sum) const
{
    with_design(d_tx, [&](auto design) {
        const std::size_t rx = received.size() / design.tx;
        const auto sent = scaled_symbols(design, symbols, d_scale);
        for (std::size_t r = 0; r < rx; ++r) {
            const auto row = design.correlate(received.data(), sent, rx, r);
            for (std::size_t t = 0; t < row.size(); ++t) {
                sum[r * row.size() + t] += row[t];
            }
        }
    });
}

} // namespace gr::mimo::ofdm
