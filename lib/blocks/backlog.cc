// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/backlog.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <boost/core/demangle.hpp>

#include <algorithm>
#include <regex>
#include <set>
#include <utility>

namespace gr::mimo {
namespace {

//! The drivers' blocks are known by their C++ types, since none of their libraries need be
//! installed. A block's name is no proof: anyone may choose it. gr-osmosdr's have no namespace.
bool is_radio(const gr::block& block)
{
    static const std::regex radios("gr::(uhd|soapy|iio|limesdr)::.*|(?!file_)[a-z_]+_source_c");
    return std::regex_match(boost::core::demangle(typeid(block).name()), radios);
}

// Seconds of backlog.
constexpr double first_shedding = 0.02;
constexpr double full_shedding = 0.05;
constexpr double longest = 0.08;
//! The backlog grows while the block works more than this many times as long as it idles.
constexpr double work_per_idling = 5;

} // namespace

bool is_fed_by_radio(const gr::block& block)
{
    const block_detail_sptr detail = block.detail();
    if (!detail || detail->ninputs() == 0) {
        return is_radio(block);
    }
    std::set<block_sptr> feeders; // a flowgraph's streams have no loops
    for (int port = 0; port < detail->ninputs(); ++port) {
        feeders.insert(detail->input(port)->buffer()->link());
    }
    return std::any_of(feeders.begin(), feeders.end(), [](const block_sptr& feeder) {
        return is_fed_by_radio(*feeder);
    });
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
