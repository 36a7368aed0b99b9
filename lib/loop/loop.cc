// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop/loop.h"

namespace gr::mimo {
namespace {

//! A round makes progress if it raises the confidence so many times. Less is the same fixed point.
constexpr double least_progress = 1.005;

bool iterate(beliefs& state,
             estimator& channel,
             symbol_detector& symbols,
             soft_decoder& code,
             const schedule& plan)
{
    double best_confidence = 0;
    int stalled = 0;
    for (state.round = plan.first; state.round < plan.rounds; ++state.round) {
        channel.estimate(state);
        symbols.detect(state);
        const bool ok = code.decode(state);
        if (state.round == 0) {
            state.keep_raw_bits(code.input());
        }
        if (ok && (!plan.exhaustive || state.round + 1 == plan.rounds)) {
            return true;
        }
        const double confidence = code.feed_back(state);
        if (channel.takes_symbols()) {
            code.believe(state);
            symbols.expect(state);
        }
        stalled = confidence > least_progress * best_confidence ? 0 : stalled + 1;
        best_confidence = std::max(best_confidence, confidence);
        if (stalled >= plan.patience && !plan.exhaustive) {
            break;
        }
    }
    return false;
}

} // namespace

double add_channel_llrs(span<const float> llrs, span<float> extrinsic)
{
    double confidence = 0;
    for (std::size_t i = 0; i < llrs.size(); ++i) {
        extrinsic[i] += llrs[i];
        confidence += std::min(std::abs(extrinsic[i]), confident_llr);
    }
    return confidence;
}

double certainty(span<const float> llrs)
{
    double sum = 0;
    for (const float llr : llrs) {
        sum += std::pow(std::tanh(llr / 2), 2.0F);
    }
    return sum / static_cast<double>(llrs.size());
}

beliefs beliefs::excerpt(std::size_t from, std::size_t count) const
{
    beliefs part;
    part.values = values.excerpt(from, count);
    const std::size_t first = (from - values.first) * values.carriers();
    part.channel = channel.columns(first, part.values.cells());
    part.precision = precision.columns(first, part.values.cells());
    return part;
}

std::optional<schedule> estimator::prepare(attempt kind, int trial, const schedule& usual)
{
    if (trial == 0 && kind == attempt::first_pass) {
        return schedule{1, 1};
    }
    if (trial == 0 && kind == attempt::iterated && usual.rounds > 1) {
        return schedule{usual.rounds, usual.patience, false, 1};
    }
    return std::nullopt;
}

ending decode_codeword(beliefs& state,
                       estimator& channel,
                       symbol_detector& symbols,
                       soft_decoder& code,
                       const schedule& usual)
{
    return make_attempts(attempt_scope::codeword, [&](attempt kind, int trial) {
        const std::optional<schedule> plan = channel.prepare(kind, trial, usual);
        if (!plan) {
            return outcome::not_made;
        }
        return iterate(state, channel, symbols, code, *plan) ? outcome::passed : outcome::failed;
    });
}

} // namespace gr::mimo
