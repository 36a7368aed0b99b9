// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/backlog.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <utility>

namespace gr::mimo {
namespace {

// Seconds of backlog.
constexpr double first_shedding = 0.02;
constexpr double full_shedding = 0.05;
constexpr double longest = 0.08;
//! The backlog grows while the block works more than this many times as long as it idles.
constexpr double work_per_idling = 5;

} // namespace

bool is_fed_live(const gr::block& block)
{
    bool throttled = false;
    std::string name;
    // Along the first input of each block. A flowgraph's streams have no loops.
    for (block_detail_sptr detail = block.detail(); detail && detail->ninputs() > 0;) {
        const block_sptr feeder = detail->input(0)->buffer()->link();
        name = feeder->name();
        throttled = throttled || name == "throttle";
        detail = feeder->detail();
    }
    const auto names = [&](const char* part) { return name.find(part) != std::string::npos; };
    const bool radio = names("usrp") || names("soapy") || name == "source"; // gr-soapy's
    return radio || (throttled && !names("file_source") && !names("ecording"));
}

double backlog::lap()
{
    const auto now = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(now - std::exchange(d_last, now)).count();
}

void backlog::begin_work()
{
    d_seconds = std::max(d_seconds - work_per_idling * lap(), 0.0);
}

void backlog::note_work()
{
    d_seconds = std::min(d_seconds + lap(), longest);
}

double backlog::share() const
{
    return std::clamp((full_shedding - d_seconds) / (full_shedding - first_shedding), 0.0, 1.0);
}

bool backlog::hopeless() const
{
    return d_seconds > (full_shedding + longest) / 2;
}

} // namespace gr::mimo
