// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/flawless_codeword.h"

#include "support/memo.h"

#include <boost/endian/conversion.hpp>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/flawless_codeword.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

#ifndef MIMO_FLAWLESS_CODEWORD
#define MIMO_FLAWLESS_CODEWORD
namespace gr::mimo::flawless {

//! Both outputs tap the newest input. So either coded bit of a step tells its input, once the
//! earlier inputs' part is taken out. This is that for four steps.
struct reading {
    std::uint32_t coded;  //!< what the inputs add to the coded bits, with the first as the lowest
    std::uint32_t inputs; //!< one to a byte
};
//! By the steps that are read from their first coded bit, and then by all eight coded bits.
using readings = std::array<std::array<reading, 256>, 16>;

} // namespace gr::mimo::flawless
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::flawless::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! The coded bits of so many steps fill half a word, which leaves room for the code's memory.
constexpr std::size_t steps = 16;

HWY_INLINE std::uint64_t bits_of(mask set)
{
    std::uint8_t packed[8] = {};
    hn::StoreMaskBits(tag(), set, packed);
    return packed[0] | std::uint64_t{packed[1]} << 8U;
}

//! Reads the `inputs` of a run of steps from its `llrs`. `left` comes in with what earlier inputs
//! add to the run's coded bits, and leaves with the same for the next run.
HWY_INLINE bool
read_run(const float* llrs, const readings& table, std::uint64_t& left, std::uint8_t* inputs)
{
    std::uint64_t ones = 0;
    std::uint64_t known = 0;
    for (std::size_t n = 0; n < 2 * steps; n += lanes) {
        ones |= bits_of(load(llrs + n) > splat(0.0F)) << n;
        known |= bits_of(hn::Abs(load(llrs + n)) > splat(0.0F)) << n;
    }
    // This packs the even bits of each byte into its lower half.
    std::uint64_t firsts = known & 0x55555555U;
    firsts = (firsts | firsts >> 1U) & 0x33333333U;
    firsts |= firsts >> 2U;

    std::uint64_t unexplained = 0;
    left ^= ones;
#pragma GCC unroll 4
    for (std::size_t step = 0; step < steps; step += 4) {
        const reading own = table[firsts >> 2 * step & 15U][left & 0xFFU];
        boost::endian::store_little_u32(inputs + step, own.inputs);
        left ^= own.coded;
        unexplained |= left & known >> 2 * step;
        left >>= 8U;
    }
    return (unexplained & 0xFFU) == 0;
}

bool read_all(span<const float> llrs, const readings& table, span<std::uint8_t> bits)
{
    std::uint64_t left = 0;
    std::size_t step = 0;
    for (; step + steps <= bits.size(); step += steps) {
        if (!read_run(&llrs[2 * step], table, left, &bits[step])) {
            return false;
        }
    }
    // The rest and the tail fill up to two runs, and the tail's inputs must be zeros.
    std::array<float, 4 * steps> rest{};
    std::array<std::uint8_t, 2 * steps> inputs{};
    std::copy(llrs.begin() + 2 * step, llrs.end(), rest.begin());
    const bool explained = read_run(rest.data(), table, left, inputs.data()) &&
                           read_run(&rest[2 * steps], table, left, &inputs[steps]);
    auto* const tail = inputs.data() + (bits.size() - step);
    std::copy(inputs.data(), tail, bits.begin() + step);
    return explained && std::count(tail, inputs.data() + (llrs.size() / 2 - step), 1) == 0;
}

} // namespace gr::mimo::flawless::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo {
namespace flawless {

HWY_EXPORT(read_all);

//! The coded bits of a single one, with the first as the lowest.
std::uint32_t response_of(const convolutional_code& code)
{
    const std::array<std::uint8_t, 1> one{1};
    raw_scratch<std::uint8_t> coded(code.coded_size(1));
    code.encode(one, coded);
    std::uint32_t response = 0;
    for (std::size_t n = 0; n < coded.size(); ++n) {
        response |= std::uint32_t{coded[n]} << n;
    }
    return response;
}

readings readings_for(std::uint32_t response)
{
    readings table{};
    for (unsigned index = 0; index < table.size() * table[0].size(); ++index) {
        const unsigned firsts = index / 256;
        const unsigned heard = index % 256;
        reading& own = table[firsts][heard];
        for (unsigned step = 0; step < 4; ++step) {
            const unsigned place = 2 * step + ((firsts >> step & 1U) ? 0 : 1);
            if ((heard ^ own.coded) >> place & 1U) {
                own.coded ^= response << 2 * step;
                own.inputs |= 1U << 8 * step;
            }
        }
    }
    return table;
}

} // namespace flawless

bool read_flawless(const convolutional_code& code, span<const float> llrs, span<std::uint8_t> bits)
{
    using namespace flawless;
    const std::uint32_t response = response_of(code);
    const auto table = remembered(response, [&] { return readings_for(response); });
    return HWY_DYNAMIC_DISPATCH(read_all)(llrs, *table, bits);
}

} // namespace gr::mimo
#endif
