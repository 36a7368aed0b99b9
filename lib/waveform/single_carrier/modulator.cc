// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/single_carrier/modulator.h"

#include "support/vector_maths.h"

#include <algorithm>

namespace gr::mimo::carrier {

modulator::modulator(std::shared_ptr<const pulse> link_pulse,
                     std::shared_ptr<symbol_encoder> encoder)
    : d_pulse(std::move(link_pulse)),
      d_encoder(std::move(encoder)),
      d_preamble(d_pulse->preamble().samples())
{
}

void modulator::begin(span<const std::uint8_t> payload, int sequence)
{
    d_encoder->begin(payload, sequence);
    d_pending = d_preamble;
    d_next = d_pulse->first_symbol() - d_pulse->reach();
}

bool modulator::append(antenna_samples& burst)
{
    d_encoder->next(d_symbols);
    const std::size_t count = d_symbols.size() / burst.size();
    const std::size_t step = d_pulse->config().samples_per_symbol;
    constexpr std::size_t overlap = pulse::branch_length - 1;
    for (std::size_t antenna = 0; antenna < burst.size(); ++antenna) {
        std::vector<gr_complex>& pending = d_pending[antenna];
        if (count > 0) {
            pending.resize(d_next + (count - 1 + overlap) * step + 1);
            d_padded.assign(count + 2 * overlap, {});
            std::copy_n(&d_symbols[antenna * count], count, &d_padded[overlap]);
        }
        // Each phase of the output is the symbols through one branch of the symmetric pulse.
        for (std::size_t phase = 0; count > 0 && phase < step; ++phase) {
            const std::size_t skip = phase > 0;
            d_phase.assign(count + overlap - skip, {});
            add_filtered(span<const gr_complex>(d_padded).subspan(skip, d_padded.size() - skip),
                         d_pulse->branch(0, static_cast<int>((step - phase) % step)),
                         d_phase);
            for (std::size_t n = 0; n < d_phase.size(); ++n) {
                pending[d_next + n * step + phase] += d_phase[n];
            }
        }
        const auto done = count > 0
                              ? pending.begin() + static_cast<std::ptrdiff_t>(d_next + count * step)
                              : pending.end();
        burst[antenna].insert(burst[antenna].end(), pending.begin(), done);
        pending.erase(pending.begin(), done);
    }
    d_next = 0;
    return count > 0;
}

} // namespace gr::mimo::carrier
