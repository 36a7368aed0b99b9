// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/data_code.h"

#include "coding/qam_rows.h"
#include "support/vector_maths.h"

#include <gnuradio/mimo/coding/convolutional_code.h>

#include <string_view>

namespace gr::mimo::wifi {
namespace {

class punctured_code : public data_code
{
public:
    explicit punctured_code(const burst_format& format)
        : d_rate(schemes_of(format.kind)[format.mcs].rate)
    {
    }

    std::size_t encode(span<const std::uint8_t> bits, span<std::uint8_t> coded) const override
    {
        raw_scratch<std::uint8_t> all(code().coded_size(bits.size()));
        code().encode(bits, all);
        return walk(all.size(),
                    coded.size(),
                    [to = coded.data(), from = all.data()](std::size_t own, std::size_t sent) {
                        to[sent] = from[own];
                    });
    }

    void decode(span<const float> llrs, span<std::uint8_t> bits) override
    {
        d_llrs = raw_scratch<float>(code().coded_size(bits.size()));
        d_llrs.fill(0);
        walk(d_llrs.size(), llrs.size(), [&](std::size_t own, std::size_t sent) {
            d_llrs[own] = llrs[sent];
        });
        // This keeps the sums of a path within a float's precision.
        constexpr float largest_llr = 1e3F;
        bound_llrs(d_llrs, 1, largest_llr);
        code().decode(d_llrs, bits);
    }

    void extrinsic(span<const std::uint8_t> bits,
                   span<const stretch> doubts,
                   span<float> llrs) const override
    {
        constexpr std::size_t run_up = 128; // coded bits, within which the trellis forgets its ends
        raw_scratch<std::uint8_t> coded(d_llrs.size());
        raw_scratch<float> added(d_llrs.size());
        raw_scratch<float> posteriors(d_llrs.size());
        code().encode(bits, coded);
        certain_llrs(coded, added);
        for (const auto& [first, end] : doubts) {
            const std::size_t last = std::min(2 * (end + tail_bits), d_llrs.size());
            const std::size_t from = 2 * first - std::min(2 * first, run_up);
            const std::size_t count = std::min(last + run_up, d_llrs.size()) - from;
            code().posteriors({&d_llrs[from], count}, {&posteriors[from], count});
            for (std::size_t i = 2 * first; i < last; ++i) {
                added[i] = posteriors[i] - d_llrs[i];
            }
        }
        std::fill(llrs.begin(), llrs.end(), 0.0F);
        walk(d_llrs.size(), llrs.size(), [&](std::size_t own, std::size_t sent) {
            llrs[sent] = added[own];
        });
    }

private:
    //! Which of the coded bits are sent, at each rate.
    static constexpr std::array<std::string_view, 4> patterns{"11", "1110", "111001", "1110011001"};

    static const convolutional_code& code()
    {
        static const convolutional_code only;
        return only;
    }

    //! Calls visit(place among `all`, place among those sent) for up to `most` of them. Returns how
    //! many.
    template <typename Visit>
    std::size_t walk(std::size_t all, std::size_t most, const Visit& visit) const
    {
        const std::array walks{
            walk_at<0, Visit>, walk_at<1, Visit>, walk_at<2, Visit>, walk_at<3, Visit>};
        return walks[d_rate](all, most, visit);
    }

    template <std::size_t Rate, typename Visit>
    static std::size_t walk_at(std::size_t all, std::size_t most, const Visit visit)
    {
        constexpr std::string_view pattern = patterns[Rate];
        constexpr std::size_t period = pattern.size();
        std::size_t own = 0;
        std::size_t sent = 0;
        for (; own + period <= all && sent + period <= most; own += period) {
#pragma GCC unroll 10
            for (std::size_t phase = 0; phase < period; ++phase) {
                if (pattern[phase] == '1') {
                    visit(own + phase, sent++);
                }
            }
        }
        for (; own < all && sent < most; ++own) {
            if (pattern[own % period] == '1') {
                visit(own, sent++);
            }
        }
        return sent;
    }

    int d_rate;
    raw_scratch<float> d_llrs;
};

class block_code : public data_code
{
public:
    explicit block_code(const burst_format& format) : d_format(format), d_passed(format.codewords())
    {
    }

    std::size_t encode(span<const std::uint8_t> bits, span<std::uint8_t> coded) const override
    {
        return walk(bits.size(),
                    coded.size(),
                    [&](const ldpc_code& code, int /*index*/, std::size_t own, std::size_t sent) {
                        code.encode(bits.subspan(own, code.bits()),
                                    coded.subspan(sent, code.coded_bits()));
                    });
    }

    // A burst may have a thousand codewords, so their decoders do not last from round to round.
    void decode(span<const float> llrs, span<std::uint8_t> bits) override
    {
        constexpr int iterations = 20;
        d_extrinsic.resize(llrs.size());
        walk(bits.size(),
             llrs.size(),
             [&](const ldpc_code& code, int index, std::size_t own, std::size_t sent) {
                 if (d_passed[index]) {
                     return;
                 }
                 ldpc_decoder decoder(code);
                 decoder.start(llrs.subspan(sent, code.coded_bits()));
                 d_passed[index] = decoder.decode(iterations);
                 std::copy(decoder.bits().begin(), decoder.bits().end(), &bits[own]);
                 decoder.extrinsic(
                     {&d_extrinsic[sent], static_cast<std::size_t>(code.coded_bits())});
             });
    }

    void extrinsic(span<const std::uint8_t> /*bits*/,
                   span<const stretch> /*doubts*/,
                   span<float> llrs) const override
    {
        std::copy(d_extrinsic.begin(), d_extrinsic.end(), llrs.begin());
    }

private:
    //! Calls visit(code, index, first input bit, first coded bit) for the codewords within the
    //! `most` coded bits. Returns their end.
    template <typename Visit>
    std::size_t walk(std::size_t most_bits, std::size_t most, const Visit& visit) const
    {
        std::size_t own = 0;
        std::size_t sent = 0;
        for (int index = 0; index < static_cast<int>(d_passed.size()); ++index) {
            const ldpc_code code = d_format.codeword(index);
            if (own + code.bits() > most_bits || sent + code.coded_bits() > most) {
                break;
            }
            visit(code, index, own, sent);
            own += code.bits();
            sent += code.coded_bits();
        }
        return sent;
    }

    burst_format d_format;
    scratch<std::uint8_t> d_passed;
    scratch<float> d_extrinsic;
};

} // namespace

std::unique_ptr<data_code> data_code::of(const burst_format& format)
{
    if (format.ldpc) {
        return std::make_unique<block_code>(format);
    }
    return std::make_unique<punctured_code>(format);
}

} // namespace gr::mimo::wifi
