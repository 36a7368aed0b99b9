// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/bit_map.h"
#include "detection/cell_search.h"
#include "loop/loop.h"
#include "waveform/wifi/burst_format.h"

namespace gr::mimo::wifi {

//! Takes coded bits to a grid's open symbols and back: the stream parser, the interleavers, the
//! space-time code, the pilots and the cyclic shifts.
//!
//! Its LLRs are rows [stream, slot, bit] along [block, carrier], with the pilots' carriers unused.
//! A space-time block is detected as twice the streams on twice the antennas, by conjugating its
//! second symbol.
class data_field : public symbol_detector
{
public:
    //! So many `earlier` symbols of the burst have pilots.
    data_field(const burst_format& format, int earlier);

    const burst_format& format() const { return d_format; }
    const constellation& points() const { return d_points; }

    //! The `coded` bits are those of whole blocks.
    void gather(const planar& rows, span<float> coded);
    void scatter(span<const float> coded, planar& rows);
    //! Makes the open symbols unread data with their pilots.
    void put_pilots(grid& values) const;

    void detect(beliefs& state) override;
    void expect(beliefs& state) override;

    //! Up to `most` of the last data symbols [stream, time], through an unbiased MMSE filter.
    //! `sent` gets the same of the last expect().
    std::vector<gr_complex> equalised(const beliefs& state, std::size_t most, planar& sent);

private:
    //! A space-time stream carries this `stream`, or if it is `paired`, the other half of its code.
    struct source {
        int stream;
        bool paired;
    };

    int rows() const { return d_format.streams * d_format.slots(); }
    void map_bits(std::size_t length);
    cell_input cells_of(const beliefs& state);
    void stack_blocks(const beliefs& state);

    burst_format d_format;
    int d_earlier;
    constellation d_points;
    std::size_t d_carriers;
    span<const std::size_t> d_data; //!< the carriers that are no pilots
    std::vector<source> d_sources;
    planar_view d_shifts;     //!< complex [space-time stream] along the carriers
    bit_map d_map;            //!< of one block
    std::size_t d_mapped = 0; //!< the length of the rows that it is for
    planar d_received;
    planar d_channel;
    planar d_precision;
    planar d_means;
    planar d_variances;
};

} // namespace gr::mimo::wifi
