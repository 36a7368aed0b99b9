// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/space_time_code.h>

#include "coding/orthogonal_design.h"
#include "support/require.h"

#include <algorithm>
#include <cmath>

namespace gr::mimo {

space_time_code::space_time_code(int tx) : d_tx(tx), d_symbols(std::min(tx, max_symbols))
{
    require(tx == 1 || tx == 2 || tx == 4,
            "tx=",
            tx,
            " must be 1, 2 (Alamouti) or 4 (the rate-3/4 code)");
    d_scale = std::sqrt(static_cast<float>(slots()) / static_cast<float>(d_symbols));
}

space_time_code space_time_code::for_antennas(int tx)
{
    space_time_code code(tx == 3 ? 4 : tx);
    code.d_tx = tx;
    return code;
}

void space_time_code::encode(span<const gr_complex> symbols, span<gr_complex> codeword) const
{
    for (int slot = 0; slot < slots(); ++slot) {
        for (int antenna = 0; antenna < d_tx; ++antenna) {
            const design_entry entry = entry_at(slot, antenna);
            const gr_complex value = entry.used ? symbols[entry.symbol] : gr_complex{};
            codeword[slot * d_tx + antenna] = (entry.negated ? -d_scale : d_scale) *
                                              (entry.conjugated ? std::conj(value) : value);
        }
    }
}

} // namespace gr::mimo
