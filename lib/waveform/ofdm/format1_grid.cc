// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/format1_grid.h"

#include "coding/qam_rows.h"
#include "estimation/external_estimator.h"

namespace gr::mimo::ofdm {

format1_grid::format1_grid(const layout& frame_layout,
                           demodulator& source,
                           const sample_buffer& buffer)
    : d_layout(frame_layout),
      d_source(source)
{
    grid& values = d_state.values;
    source.describe(values);
    values.advance(0, 1);
    source.put_preamble(source.fold(buffer), values);
    values.advance(1, d_layout.first_payload_block() * d_layout.code().slots());
}

void format1_grid::add(int block, const planar& values)
{
    d_source.put_block(block, values, d_state.values, 1 + block * d_layout.code().slots());
}

void format1_grid::open_payload(const frame_header& header)
{
    const int first = d_layout.first_payload_block();
    space_time_field(d_layout, constellation::with_bits(layout::header_symbol_bits), first, 0)
        .put(header, d_state);

    const int blocks = d_layout.frame_blocks(header.payload_bytes, header.symbol_bits) - first;
    grid& values = d_state.values;
    values.advance(values.symbols.size(), blocks * d_layout.code().slots());
    for (std::size_t symbol = values.first; symbol < values.symbols.size(); ++symbol) {
        values.symbols[symbol] = d_source.info(static_cast<double>(symbol - 1));
    }
    d_field = std::make_unique<space_time_field>(
        d_layout, constellation::with_bits(header.symbol_bits), blocks, first);
    d_llrs.assign(d_field->map().size(), 0);
    d_posteriors.resize(d_llrs.size());
    d_field->expect(d_llrs, d_state);
}

bool format1_grid::decode(const decoding_options& options, frame& result)
{
    d_payload = result.payload;
    d_state.raw_bits = options.keep_bits ? &result.raw_bits : nullptr;
    external_estimator channel(options);
    const int rounds = 1 + static_cast<int>(std::ceil(3 * options.effort_or(1)));
    return iterate(d_state, channel, d_field->detector(), *this, {rounds, 1});
}

std::size_t format1_grid::symbol_of(int block) const
{
    const int slots = d_layout.code().slots();
    return 1 + block * slots + slots / 2;
}

scratch<gr_complex> format1_grid::response(int block) const
{
    return response_at(d_state, symbol_of(block));
}

channel_report format1_grid::report(int block) const
{
    return d_source.report(response(block), d_state.values.symbols[symbol_of(block)].time);
}

bool format1_grid::decode(const beliefs& state)
{
    d_field->map().gather(state.llrs[0], 0, d_llrs);
    bound_llrs(d_llrs, 1, 1e3F);
    return decode_payload(d_llrs, d_payload);
}

double format1_grid::feed_back(beliefs& state)
{
    // Max-log decoding overrates its bits.
    constexpr float trust = 0.7F;
    payload_extrinsic(d_llrs, static_cast<int>(d_payload.size()), d_posteriors);
    bound_llrs(d_posteriors, trust, certain_llr);
    d_field->scatter(d_posteriors, state.priors[0]);
    double confidence = 0;
    for (std::size_t i = 0; i < d_llrs.size(); ++i) {
        d_posteriors[i] += d_llrs[i];
        confidence += std::min(std::abs(d_posteriors[i]), 10.0F);
    }
    return confidence;
}

void format1_grid::believe(beliefs& state)
{
    d_field->scatter(d_posteriors, state.llrs[0]);
}

} // namespace gr::mimo::ofdm
