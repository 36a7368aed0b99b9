// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/bcjr.h>

#include "coding/bcjr_kernel.h"
#include "support/maths.h"
#include "support/require.h"

#include <algorithm>

namespace gr::mimo {
namespace {

//! Beyond both ends the coded bits are zero for certain, which holds the trellis in state zero.
constexpr float certain_zero = -1e8F;

float limited(float llr)
{
    return bounded_llr(llr, 1e4F);
}

} // namespace

bcjr_decoder::bcjr_decoder(bool exact)
    : d_exact(exact),
      d_workspace(std::make_unique<bcjr_workspace>())
{
}

bcjr_decoder::~bcjr_decoder() = default;

void bcjr_decoder::decode(span<const float> llrs, span<float> extrinsic, span<float> bits)
{
    require(llrs.size() == 2 * (bits.size() + memory) && extrinsic.size() == llrs.size(),
            "llrs has ",
            llrs.size(),
            " values: it needs an even number, at least ",
            2 * memory);
    constexpr std::size_t lanes = bcjr_workspace::lanes;
    const std::size_t warm_up = d_workspace->warm_up = d_exact ? 160 : 64;
    // Long codewords go in pieces whose forward metrics stay in the cache.
    constexpr std::size_t longest_stretch = 256;
    const std::size_t steps = llrs.size() / 2;
    bcjr_workspace& work = *d_workspace;
    work.steps = divide_up(steps, lanes * divide_up(steps, lanes * longest_stretch));
    const std::size_t reach = work.steps + 2 * warm_up;
    work.llrs.resize(2 * lanes * reach);
    work.forwards.resize(bcjr_workspace::states * lanes * work.steps);
    work.results.resize(3 * lanes * work.steps);

    for (std::size_t first = 0; first < steps; first += lanes * work.steps) {
        for (std::size_t i = 0; i < reach; ++i) {
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                const std::size_t step = first + lane * work.steps + i - warm_up; // wraps before 0
                work.llrs[2 * lanes * i + lane] =
                    step < steps ? limited(llrs[2 * step]) : certain_zero;
                work.llrs[2 * lanes * i + lanes + lane] =
                    step < steps ? limited(llrs[2 * step + 1]) : certain_zero;
            }
        }
        run_bcjr(work, d_exact);
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const std::size_t start = std::min(first + lane * work.steps, steps);
            for (std::size_t i = 0; i < std::min(work.steps, steps - start); ++i) {
                const float* given = &work.llrs[2 * lanes * (i + warm_up) + lane];
                const float* found = &work.results[3 * lanes * i + lane];
                extrinsic[2 * (start + i)] = found[0] - given[0];
                extrinsic[2 * (start + i) + 1] = found[lanes] - given[lanes];
                if (start + i < bits.size()) {
                    bits[start + i] = found[2 * lanes];
                }
            }
        }
    }
}

} // namespace gr::mimo
