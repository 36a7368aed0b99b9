// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/hbkf/data_aided_tracker.h>

#include "estimation/hbkf/archive.h"
#include "estimation/hbkf/joint_tracker.h"
#include "support/require.h"

#include <algorithm>

namespace gr::mimo::hbkf {
namespace {

//! `values` [codeword, carrier, rest] as rows [codeword, rest] along the carriers.
void to_rows(span<const gr_complex> values, std::size_t carriers, std::size_t rest, planar& rows)
{
    rows.reshape(2 * values.size() / carriers, carriers);
    const gr_complex* value = values.begin();
    for (std::size_t first = 0; 2 * first < rows.rows(); first += rest) {
        for (std::size_t k = 0; k < carriers; ++k) {
            for (std::size_t i = 0; i < rest; ++i) {
                rows.set(first + i, k, *value++);
            }
        }
    }
}

} // namespace

struct data_aided_tracker::state {
    state(const tracker_config& config, int tx) : joint(config, tx) {}

    //! Checks the shapes of `block`, and copies it to `received` and `known`.
    block_rows take(const codewords& block);

    joint_tracker joint;
    planar received;
    planar known;
    detection result;
};

block_rows data_aided_tracker::state::take(const codewords& block)
{
    const space_time_code& code = joint.code();
    const std::size_t carriers = joint.channel().config().carriers.size();
    const std::size_t cells = block.known.size() / code.symbols();
    require(block.rx > 0 && cells > 0 && block.known.size() % (carriers * code.symbols()) == 0 &&
                block.received.size() == cells * code.slots() * block.rx,
            "received must be [codeword, ",
            carriers,
            " carriers, ",
            code.slots(),
            " slots, rx], and known [codeword, carrier, ",
            code.symbols(),
            " symbols]");
    const estimate& last = joint.channel().current();
    require(last.response.size() == last.variance.size() * block.rx * code.tx(),
            "received has rx=",
            block.rx,
            ", unlike earlier blocks: reset the tracker first");

    to_rows(block.received, carriers, code.slots() * block.rx, received);
    to_rows(block.known, carriers, code.symbols(), known);
    using share = block_rows::pilot_share;
    const std::size_t data = std::count(block.known.begin(), block.known.end(), gr_complex{});
    return {block.rx,
            cells / carriers,
            received.view(),
            known.view(),
            data == 0 ? share::all : (data < block.known.size() ? share::some : share::none)};
}

data_aided_tracker::data_aided_tracker(const tracker_config& config, int tx)
    : d_state(std::make_unique<state>(config, tx))
{
}

data_aided_tracker::~data_aided_tracker() = default;

const space_time_code& data_aided_tracker::code() const
{
    return d_state->joint.code();
}

std::vector<double> data_aided_tracker::save() const
{
    archive numbers;
    d_state->joint.exchange(numbers);
    return numbers.finish();
}

void data_aided_tracker::restore(span<const double> saved)
{
    archive numbers(saved);
    d_state->joint.exchange(numbers);
    numbers.finish();
}

void data_aided_tracker::reset()
{
    d_state->joint.reset();
}

const estimate&
data_aided_tracker::update(const codewords& block, const constellation& points, double elapsed)
{
    return d_state->joint.update(d_state->take(block), points, elapsed);
}

const detection& data_aided_tracker::detect(const codewords& block, const constellation& points)
{
    require(!d_state->joint.channel().current().response.empty(),
            "there is no channel estimate yet: update first");
    const decision_rows& found = d_state->joint.detect(d_state->take(block), points);
    const float* gains = d_state->joint.rows().quality.row(channel_rows::gain);
    detection& result = d_state->result;
    result.matched.clear();
    result.gains.clear();
    result.symbols.clear();
    const std::size_t symbols = code().symbols();
    for (std::size_t first = 0; first < found.energies.rows(); first += symbols) {
        for (std::size_t k = 0; k < found.energies.length(); ++k) {
            result.gains.push_back(gains[k]);
            for (std::size_t row = first; row < first + symbols; ++row) {
                result.matched.push_back(found.matched.at(row, k));
                result.symbols.push_back({found.means.at(row, k), found.energies.row(row)[k]});
            }
        }
    }
    return result;
}

} // namespace gr::mimo::hbkf
