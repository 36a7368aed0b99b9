// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/decoder.h"

#include <algorithm>

namespace gr::mimo::ofdm {
namespace {

//! Samples between checks that the paths still lie inside the prefix.
constexpr int placement_interval = 8192;

} // namespace

decoder::decoder(layout frame_layout)
    : d_layout(std::move(frame_layout)),
      d_front(d_layout),
      d_placer(d_layout),
      d_equaliser(d_layout)
{
}

std::int64_t decoder::header_span() const
{
    // The window may settle up to a prefix late.
    return d_layout.codeword_start(d_layout.first_payload_codeword()) +
           d_layout.config().cyclic_prefix;
}

frame_status decoder::open(const sample_buffer& buffer, const sync::burst& found)
{
    d_start = found.start;
    d_front.begin(found);
    train(buffer);
    d_next = 1;
    d_placed = 0;
    d_llrs.clear();

    const auto points = constellation::with_bits(layout::header_symbol_bits);
    while (d_next < d_layout.first_payload_codeword()) {
        take_group(buffer, next_group(d_layout.first_payload_codeword(), points), points);
    }
    d_status = decode_header(d_llrs, d_header);
    d_llrs.clear();
    if (d_status == frame_status::ok) {
        d_end = d_layout.frame_codewords(d_header.payload_bytes, d_header.symbol_bits);
    }
    return d_status;
}

void decoder::train(const sample_buffer& buffer)
{
    d_front.demodulate(buffer, 0, d_values);
    d_front.move_window(d_placer.shift(d_equaliser.rough_response(d_values)), d_values);
    d_front.demodulate(buffer, 0, d_values);
    d_equaliser.begin(d_values, d_front.noise_variance());
}

int decoder::next_group(int end, const constellation& points) const
{
    return std::min(d_equaliser.group_size(points), end - d_next);
}

void decoder::take_group(const sample_buffer& buffer, int count, const constellation& points)
{
    for (const int end = d_next + count; d_next < end; ++d_next) {
        d_front.demodulate(buffer, d_next, d_values);
        d_front.follow(
            d_next, d_equaliser.agreement(d_next, d_values, points, d_front.carriers()), d_values);
        d_equaliser.add(d_next, d_values);
    }
    d_equaliser.flush(points, d_llrs);
}

bool decoder::advance(const sample_buffer& buffer,
                      std::int64_t limit,
                      const channel_listener& listener)
{
    const auto points = constellation::with_bits(d_header.symbol_bits);
    while (d_next < d_end) {
        const int count = next_group(d_end, points);
        // The timing loop may move the window by a sample or two within the group.
        if (d_front.end_sample(d_next + count - 1) + count > limit) {
            return false;
        }
        const double before = d_equaliser.moment();
        take_group(buffer, count, points);
        if (listener && d_equaliser.moment() != before) {
            listener(d_start, d_front.report(d_equaliser.response(), estimate_time()));
        }
        if (d_next < d_end) {
            keep_window_in_place();
        }
    }
    return true;
}

void decoder::keep_window_in_place()
{
    // The timing loop cannot tell clock drift from fading, so in a long frame it strays.
    if ((d_next - d_placed) * d_layout.codeword_length() < placement_interval) {
        return;
    }
    d_placed = d_next;
    const int shift = d_placer.shift(d_equaliser.response());
    if (std::abs(shift) > std::max(d_layout.config().cyclic_prefix / 8, 1)) {
        d_front.move_window(shift, d_values);
        d_equaliser.restart(d_values);
    }
}

std::int64_t decoder::position() const
{
    return d_front.first_sample(d_next) - 2 * std::int64_t{d_layout.symbol_length()};
}

std::int64_t decoder::end() const
{
    return d_start + d_layout.codeword_start(d_end) + d_layout.config().cyclic_prefix + 32;
}

double decoder::estimate_time() const
{
    const double whole = std::floor(d_equaliser.moment());
    return d_front.time(static_cast<int>(whole)) +
           (d_equaliser.moment() - whole) * d_layout.codeword_length();
}

frame decoder::close()
{
    frame result;
    result.status = d_status;
    result.start = d_start;
    result.length = d_layout.codeword_start(d_next);
    result.symbols = d_equaliser.equalised();
    result.snr_db = d_front.snr_db(d_equaliser.noise_variance());
    result.cfo = d_front.cfo(d_front.time(d_next - 1));
    result.sro_ppm = d_front.sro_ppm();
    result.channel = d_front.report(d_equaliser.response(), estimate_time());
    if (d_status == frame_status::ok) {
        result.sequence = d_header.sequence;
        result.status = frame_status::bad_checksum;
        // With less than half of a rate-1/2 codeword, decoding would only waste time.
        if (2 * d_llrs.size() >= coded_payload_size(d_header.payload_bytes)) {
            result.payload.resize(d_header.payload_bytes);
            result.status =
                decode_payload(d_llrs, result.payload) ? frame_status::ok : result.status;
        }
    }
    return result;
}

} // namespace gr::mimo::ofdm
