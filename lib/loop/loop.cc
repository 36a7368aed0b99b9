// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop/loop.h"

namespace gr::mimo {

bool iterate(beliefs& state,
             estimator& channel,
             symbol_detector& symbols,
             soft_decoder& code,
             const schedule& plan)
{
    double best_confidence = 0;
    int stalled = 0;
    for (state.round = 0; state.round < plan.rounds; ++state.round) {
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
        stalled = confidence > 1.005 * best_confidence ? 0 : stalled + 1;
        best_confidence = std::max(best_confidence, confidence);
        if (stalled >= plan.patience && !plan.exhaustive) {
            break;
        }
    }
    return false;
}

} // namespace gr::mimo
