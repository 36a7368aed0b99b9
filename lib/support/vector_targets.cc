// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/vector_targets.h>

#include "support/require.h"

#include <hwy/targets.h>

#include <cstdint>

namespace gr::mimo {
namespace {

const std::vector<std::int64_t>& available_targets()
{
    // Highway may deny NEON to a processor without ciphers, such as a Raspberry Pi 4's.
    static const std::vector<std::int64_t> targets = HWY_TARGETS == HWY_STATIC_TARGET
                                                         ? std::vector<std::int64_t>{HWY_TARGETS}
                                                         : hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> vector_targets()
{
    std::vector<std::string> names;
    for (const std::int64_t target : available_targets()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

void use_vector_target(const std::string& name)
{
    for (const std::int64_t target : available_targets()) {
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            return;
        }
    }
    require(false, "name='", name, "' is not one of vector_targets()");
}

} // namespace gr::mimo
