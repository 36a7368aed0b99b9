// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/space_time_field.h"

#include "coding/qam_rows.h"

namespace gr::mimo::ofdm {

space_time_field::space_time_field(const layout& frame_layout,
                                   const constellation& points,
                                   int blocks,
                                   std::optional<int> first_block)
    : d_rows(static_cast<std::size_t>(frame_layout.code().symbols()) * points.bits()),
      d_detector(frame_layout.code(), points, first_block ? &d_pilots : nullptr)
{
    const std::size_t carriers = frame_layout.bins().size();
    d_pilots.reset(2 * frame_layout.code().symbols(), blocks * carriers);
    d_map.begin(d_pilots.length());
    for (int block = 0; block < blocks; ++block) {
        for (std::size_t row = 0; first_block && row < d_pilots.rows(); ++row) {
            std::copy_n(frame_layout.known(*first_block + block).row(row),
                        carriers,
                        d_pilots.row(row) + block * carriers);
        }
    }
    for (std::size_t n = 0; n < d_pilots.length(); ++n) {
        const std::size_t rows = d_pilots.at(0, n) == gr_complex{} ? d_rows : 0;
        for (std::size_t row = 0; row < rows; ++row) {
            d_map.add(row, n);
        }
    }
    d_map.finish();
}

void space_time_field::scatter(span<const float> llrs, planar& rows) const
{
    clear(rows);
    d_map.scatter(llrs, rows);
}

void space_time_field::expect(span<const float> llrs, beliefs& state)
{
    scatter(llrs, state.llrs[0]);
    d_detector.expect(state);
}

void space_time_field::put(const frame_header& header, beliefs& state)
{
    raw_scratch<std::uint8_t> bits(d_map.size());
    raw_scratch<float> llrs(d_map.size());
    encode_header(header, bits);
    certain_llrs(bits, llrs);
    expect(llrs, state);
}

} // namespace gr::mimo::ofdm
