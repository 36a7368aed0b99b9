// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blind/codeword.h"

#include "coding/bits.h"
#include "coding/checksum.h"
#include "estimation/blind/block_estimator.h"
#include "support/maths.h"
#include "support/require.h"
#include "support/vector_maths.h"

#include <gnuradio/mimo/coding/whitening.h>

namespace gr::mimo::blind {
namespace {

std::uint32_t bit_checksum(span<const std::uint8_t> bits)
{
    return crc32(pack_bits(bits));
}

} // namespace

codeword_map::codeword_map(const codec_config& config)
    : d_points(config.constellation),
      d_tx(config.tx),
      d_blocks(config.blocks),
      d_marker_length(config.marker ? config.tx : 0),
      d_data_length(config.block_length - d_marker_length),
      d_stride(planar::stride_for(d_data_length)),
      d_places(d_blocks * d_data_length * rows()),
      d_by_label(d_points.points())
{
    for (std::size_t i = 0; i < d_tx * d_marker_length; ++i) {
        d_marker.push_back(
            marker_symbol(static_cast<int>(i) / d_tx, static_cast<int>(i) % d_tx, d_tx));
    }
    require(d_places.size() / 2 > check_bits + bcjr_decoder::memory,
            "block_length=",
            config.block_length,
            " leaves no room for a payload beside the checksum");
    // On the air, bits are in the order [block, time, tx, bit].
    std::vector<std::uint32_t> order = interleaver_order(d_places.size());
    if (!config.marker) {
        confine_checks(order);
    }
    scrambler whitening;
    auto coded = order.begin();
    for (int block = 0; block < d_blocks; ++block) {
        for (std::size_t time = 0; time < d_data_length; ++time) {
            for (std::size_t row = 0; row < rows(); ++row) {
                d_places[*coded++] = {static_cast<std::uint32_t>(row * d_stride + time),
                                      static_cast<std::uint8_t>(block),
                                      static_cast<std::uint8_t>(row),
                                      static_cast<std::int8_t>(1 - 2 * whitening.next())};
            }
        }
    }
}

void codeword_map::confine_checks(std::vector<std::uint32_t>& order) const
{
    // Some parity checks are moved wholly onto the sign bits of one stream of one block. They
    // identify that stream while nothing is known of the others.
    const std::size_t streams = static_cast<std::size_t>(d_blocks) * d_tx;
    const std::size_t axes = d_points.axes();
    const std::size_t steps = order.size() / 2 - bcjr_decoder::memory;
    const std::size_t each = std::min(d_data_length * axes / 14, steps / (8 * streams));
    const std::vector<std::uint32_t> slots = interleaver_order(d_data_length * axes);
    std::vector<std::uint32_t> position(order.size());
    for (std::uint32_t i = 0; i < order.size(); ++i) {
        position[order[i]] = i;
    }
    for (std::size_t check = 0; check < each * streams; ++check) {
        const std::size_t stream = check % streams;
        for (std::size_t tap = 0; tap < parity_taps.size(); ++tap) {
            const std::size_t slot =
                slots[(check / streams * parity_taps.size() + tap + 17 * stream) % slots.size()];
            const std::size_t symbol =
                (stream / d_tx * d_data_length + slot / axes) * d_tx + stream % d_tx;
            const std::size_t target =
                symbol * d_points.bits() + slot % axes * (d_points.bits() / axes);
            const std::size_t source =
                position[2 * (check * steps / (each * streams)) + parity_taps[tap]];
            std::swap(order[source], order[target]);
            std::swap(position[order[source]], position[order[target]]);
        }
    }
}

scratch<std::uint8_t> codeword_map::encode(span<const std::uint8_t> payload) const
{
    static const convolutional_code code(bcjr_decoder::first_generator,
                                         bcjr_decoder::second_generator);
    raw_scratch<std::uint8_t> input(input_bits());
    std::uint8_t* next = std::copy(payload.begin(), payload.end(), input.data());
    const std::uint32_t sum = bit_checksum(payload);
    for (std::size_t bit = check_bits; bit-- > 0;) {
        *next++ = (sum >> bit) & 1U;
    }
    scratch<std::uint8_t> coded(d_places.size()); // an odd bit left over is zero
    code.encode(input, {coded.data(), code.coded_size(input.size())});
    return coded;
}

bool codeword_map::check(span<const std::uint8_t> input) const
{
    std::uint32_t sum = 0;
    for (const std::uint8_t bit : input.subspan(payload_bits(), check_bits)) {
        sum = 2 * sum + bit;
    }
    return sum == bit_checksum(input.subspan(0, payload_bits()));
}

void codeword_map::modulate(span<const std::uint8_t> coded, span<gr_complex> symbols) const
{
    const std::size_t bits = d_points.bits();
    const std::size_t length = d_data_length;
    const std::size_t block_size = rows() * d_stride;
    raw_scratch<std::uint8_t> sent(d_blocks * block_size);
    std::uint8_t* const bytes = sent.data();
    const std::uint8_t* next = coded.begin();
    for (const place at : d_places) {
        bytes[at.block * block_size + at.offset] = *next++ ^ (at.sign < 0);
    }
    auto* symbol = symbols.begin();
    for (int stream = 0; stream < d_blocks * d_tx; ++stream) {
        symbol =
            std::copy_n(d_marker.data() + stream % d_tx * d_marker_length, d_marker_length, symbol);
        std::uint8_t* const labels = bytes + stream * bits * d_stride;
        for (std::size_t bit = 1; bit < bits; ++bit) {
            std::transform(
                labels, labels + length, labels + bit * d_stride, labels, [](auto high, auto low) {
                    return 2 * high + low;
                });
        }
        symbol = std::transform(
            labels, labels + length, symbol, [&](auto label) { return d_by_label[label]; });
    }
}

void codeword_map::gather(const scratch<planar>& blocks, float limit, span<float> coded) const
{
    std::array<const float*, most_blocks> llrs{};
    std::transform(blocks.begin(), blocks.end(), llrs.begin(), [](const planar& block) {
        return block.row(0);
    });
    float* next = coded.begin();
    for (const place at : d_places) {
        *next++ = static_cast<float>(at.sign) * llrs[at.block][at.offset];
    }
    bound_llrs(coded, 1, limit);
}

void codeword_map::scatter(span<const float> coded,
                           float gain,
                           float limit,
                           scratch<planar>& blocks) const
{
    blocks.resize(d_blocks);
    for (planar& block : blocks) {
        block.reset(rows(), d_data_length);
    }
    for (std::size_t i = 0; i < d_places.size(); ++i) {
        const place& at = d_places[i];
        blocks[at.block].row(0)[at.offset] = static_cast<float>(at.sign) * coded[i];
    }
    for (planar& block : blocks) {
        bound_llrs(block.all(), gain, limit);
    }
}

} // namespace gr::mimo::blind
