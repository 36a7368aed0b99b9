// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/blind/blind_waveform.h>

#include "coding/bits.h"
#include "coding/checksum.h"
#include "loop/loop.h"
#include "support/maths.h"
#include "support/require.h"
#include "waveform/single_carrier/frame_plan.h"

#include <gnuradio/mimo/detection/detector.h>

namespace gr::mimo::blind {
namespace {

//! Valid until this thread's next call. Each thread keeps its last codec, since frames tend to have
//! the same size, and one work space for all of a thread's frames stays in its core's cache.
codec& codec_for(const codec_config& config)
{
    const auto key = [](const codec_config& each) {
        return std::tie(each.tx,
                        each.constellation,
                        each.block_length,
                        each.blocks,
                        each.marker,
                        each.method,
                        each.effort,
                        each.drift);
    };
    thread_local std::unique_ptr<codec> last;
    if (!last || key(last->config()) != key(config)) {
        last = std::make_unique<codec>(config);
    }
    return *last;
}

//! The header's bits fill the symbols [tx, time] time by time.
void map_header(const frame_header& header, std::size_t tx, std::vector<gr_complex>& symbols)
{
    const std::size_t count = frame_plan::header_symbols(static_cast<int>(tx));
    raw_scratch<std::uint8_t> bits(2 * tx * count);
    encode_header(header, bits);
    const constellation points("qpsk");
    symbols.resize(tx * count);
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        symbols[i % tx * count + i / tx] = points.map({&bits[2 * i], 2});
    }
}

class frame_encoder : public carrier::symbol_encoder
{
public:
    explicit frame_encoder(blind_config link) : d_link(std::move(link)) {}

    void begin(span<const std::uint8_t> payload, int sequence) override
    {
        d_header = {1,
                    constellation(d_link.constellation).bits(),
                    static_cast<int>(payload.size()),
                    sequence};
        d_bytes = with_checksum(payload, payload_check_bytes);
        d_next = -1;
    }

    void next(std::vector<gr_complex>& symbols) override
    {
        const frame_plan plan(d_link, d_header.symbol_bits, d_header.payload_bytes);
        const int index = d_next++;
        if (index < 0) {
            d_bytes.resize(static_cast<std::size_t>(plan.codewords) * plan.bytes_each);
            map_header(d_header, d_link.tx, symbols);
            return;
        }
        if (index >= plan.codewords) {
            symbols.clear();
            return;
        }
        const codec& code = codec_for(plan.code);
        auto bits = unpack_bits(
            {&d_bytes[index * plan.bytes_each], static_cast<std::size_t>(plan.bytes_each)});
        bits.resize(code.payload_bits());
        symbols.resize(static_cast<std::size_t>(d_link.tx) * plan.codeword_symbols());
        raw_scratch<gr_complex> by_block(symbols.size());
        code.encode(bits, by_block);
        swap_axes(by_block, plan.code.blocks, d_link.tx, symbols);
    }

private:
    blind_config d_link;
    frame_header d_header;
    scratch<std::uint8_t> d_bytes;
    int d_next = 0;
};

class blind_decoder : public carrier::symbol_decoder
{
public:
    explicit blind_decoder(blind_config link)
        : d_link(std::move(link)),
          d_effort(d_link.effort),
          d_detector({"qpsk"})
    {
    }

    int header_symbols() const override { return frame_plan::header_symbols(d_link.tx); }

    frame_status open(carrier::symbol_source& source) override
    {
        d_channel.assign(source.preamble_channel().begin(), source.preamble_channel().end());
        raw_scratch<float> llrs(std::size_t{2} * d_link.tx * header_symbols());
        d_detector.set_channel(d_channel, d_link.rx, d_link.tx, source.noise_variance());
        source.read(0, header_symbols(), d_symbols);
        d_detector.detect(d_symbols, {}, llrs);
        d_bytes.clear();
        d_failures = 0;
        d_attempt = attempt::first_pass;
        d_raw_bits.clear();
        d_link.effort = source.options().effort_or(d_effort);
        d_status = decode_header(llrs, d_header);
        if (d_status == frame_status::ok) {
            map_header(d_header, d_link.tx, d_symbols);
            source.confirm(0, d_symbols);
            source.announce(d_header.symbol_bits);
        }
        return d_status;
    }

    std::int64_t advance(carrier::symbol_source& source) override
    {
        const frame_plan plan(d_link, d_header.symbol_bits, d_header.payload_bytes);
        for (auto index = static_cast<int>(d_bytes.size()) / plan.bytes_each;
             index < plan.codewords;
             ++index) {
            const std::int64_t first = plan.first_symbol(index);
            if (source.available() < first + plan.codeword_symbols()) {
                return first + plan.codeword_symbols();
            }
            // A failed attempt still improves timing and carrier offset, which may be all it
            // lacked. Once a codeword is lost so is the frame, and the others get little effort.
            const decoded* result = &decode(source, plan, first, false);
            // Another estimator so gets the same synchronisation.
            if (source.options().estimator || (!result->ok && !result->hopeless &&
                                               d_failures == 0 && source.options().share > 0)) {
                result = &decode(source, plan, first, true);
            }
            d_raw_bits.insert(d_raw_bits.end(), result->raw_bits.begin(), result->raw_bits.end());
            d_failures += result->ok ? 0 : 1;
            const auto bytes = pack_bits(result->bits);
            d_bytes.insert(d_bytes.end(), bytes.begin(), bytes.begin() + plan.bytes_each);
            source.report(source.options().estimator ? last_channel(*result)
                                                     : span<const gr_complex>(d_channel),
                          first + plan.codeword_symbols() -
                              (plan.code.block_length - (d_link.marker ? d_link.tx : 0)) / 2);
        }
        return 0;
    }

    std::int64_t frame_symbols() const override
    {
        const frame_plan plan(d_link, d_header.symbol_bits, d_header.payload_bytes);
        return plan.frame_symbols();
    }

    frame close() override
    {
        frame result;
        result.status = d_status;
        if (d_status != frame_status::ok) {
            return result;
        }
        result.sequence = d_header.sequence;
        result.attempt = d_attempt;
        result.load = {d_header.symbol_bits, 0.5};
        result.status = frame_status::bad_checksum;
        result.raw_bits = std::move(d_raw_bits);
        if (!d_bytes.empty()) {
            d_bytes.resize(d_header.payload_bytes + payload_check_bytes);
            result.payload.assign(d_bytes.begin(), d_bytes.end() - payload_check_bytes);
            result.status = with_checksum(result.payload, payload_check_bytes) == d_bytes
                                ? frame_status::ok
                                : result.status;
        }
        return result;
    }

private:
    span<const gr_complex> last_channel(const decoded& result) const
    {
        return {&*(result.channel.end() - static_cast<std::ptrdiff_t>(d_channel.size())),
                d_channel.size()};
    }

    const decoded&
    decode(carrier::symbol_source& source, const frame_plan& plan, std::int64_t first, bool second)
    {
        const std::size_t blocks = plan.code.blocks;
        source.read(first, plan.codeword_symbols(), d_symbols);
        raw_scratch<gr_complex> received(d_symbols.size());
        swap_axes(d_symbols, d_link.rx, blocks, received);
        scratch<gr_complex> guess;
        for (std::size_t block = 0; block < blocks && d_link.method != "published"; ++block) {
            guess.insert(guess.end(), d_channel.begin(), d_channel.end());
        }
        decode_hints hints;
        hints.guess = guess;
        hints.search = second && d_failures == 0;
        hints.detector = source.options().own_detector();
        hints.keep_bits = source.options().keep_bits;
        if (second && source.options().estimator) {
            hints.estimator = [&](auto means, auto variances, int iteration) {
                return source.estimate(first, means, variances, iteration);
            };
            hints.data_aided = source.options().data_aided;
        }
        if (d_link.marker) { // nothing else would show that only the preamble was noisy
            hints.noise_guess = source.noise_variance();
        }
        const decoded& result = codec_for(plan.code).decode(received, d_link.rx, hints);
        d_attempt = std::max(d_attempt, result.attempt);

        const auto part = [blocks](span<const gr_complex> values, std::size_t block) {
            return values.subspan(block * values.size() / blocks, values.size() / blocks);
        };
        scratch<carrier::known_stretch> stretches;
        stretches.reserve(blocks);
        for (std::size_t block = 0; block < blocks; ++block) {
            stretches.push_back({first + static_cast<std::int64_t>(block) * plan.code.block_length,
                                 part(received, block),
                                 part(result.channel, block),
                                 part(result.symbols, block)});
        }
        source.follow(stretches, result.ok);
        if (result.ok) {
            d_channel.assign(last_channel(result).begin(), last_channel(result).end());
        }
        return result;
    }

    blind_config d_link;
    double d_effort; //!< the link's
    detector d_detector;
    std::vector<std::uint8_t> d_raw_bits;
    frame_status d_status = frame_status::bad_header;
    frame_header d_header;
    std::vector<gr_complex> d_channel;
    std::vector<gr_complex> d_symbols; // [rx, time]
    scratch<std::uint8_t> d_bytes;
    int d_failures = 0;
    attempt d_attempt = attempt::first_pass;
};

} // namespace

blind_waveform::blind_waveform(const blind_config& config)
    : carrier_waveform(config),
      d_config(config)
{
    require_range("block_length", config.block_length, 64, 4096);
    require_range("effort", config.effort, 0.0, 100.0);
    require_range("blocks", config.blocks, 1, 8);
    static_cast<void>(
        codec(frame_plan(config, constellation(config.constellation).bits(), 1).code));
}

std::shared_ptr<carrier::symbol_encoder> blind_waveform::make_symbol_encoder() const
{
    return std::make_shared<frame_encoder>(d_config);
}

std::shared_ptr<carrier::symbol_decoder> blind_waveform::make_symbol_decoder() const
{
    return std::make_shared<blind_decoder>(d_config);
}

std::int64_t blind_waveform::frame_length(int payload_bytes) const
{
    const frame_plan plan(d_config, constellation(d_config.constellation).bits(), payload_bytes);
    return samples_for(plan.frame_symbols());
}

} // namespace gr::mimo::blind
