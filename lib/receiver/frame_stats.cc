// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop/attempts.h"

#include <gnuradio/mimo/link/frame.h>

namespace gr::mimo {
namespace {

//! As "0,3", since an entry cannot hold a list of integers.
std::optional<std::string> numbers_of(std::bitset<max_antennas> antennas)
{
    std::optional<std::string> list;
    for (int antenna = 0; antenna < max_antennas; ++antenna) {
        if (antennas[antenna]) {
            list = (list ? *list + "," : "") + std::to_string(antenna);
        }
    }
    return list;
}

std::optional<std::int64_t> unless_zero(int value)
{
    return value != 0 ? std::optional<std::int64_t>(value) : std::nullopt;
}

} // namespace

const char* attempt_name(attempt kind)
{
    return attempts.at(static_cast<std::size_t>(kind)).name;
}

stat_list frame_stats(const frame& result)
{
    stat_list stats{
        {"ok", result.status == frame_status::ok},
        {"status", std::string(status_name(result.status))},
        {"start", result.start},
        {"length", result.length},
        {"overflows", std::int64_t{result.overflows}},
        {"skipped", std::int64_t{result.skipped}},
        {"bytes", static_cast<std::int64_t>(result.payload.size())},
        {"snr_db", result.snr_db},
        {"cfo", result.cfo},
        {"sro_ppm", result.sro_ppm},
        {"clipping", result.clipping},
        {"mirrored", result.mirrored},
        {"attempt", std::string(attempt_name(result.attempt))},
        {"gain_steps", std::int64_t{result.gain_steps}},
    };
    const auto add_if_set = [&](const char* name, const auto& value) {
        if (value) {
            stats.emplace_back(name, *value);
        }
    };
    add_if_set("sequence", std::optional<std::int64_t>(result.sequence));
    add_if_set("rx_time", result.time);
    add_if_set("interference_db", result.interference_db);
    add_if_set("effort", result.effort);
    add_if_set("evm_db", result.evm_db);
    add_if_set("mirrored_antennas", numbers_of(result.mirrored_antennas));
    add_if_set("dead_antennas", numbers_of(result.dead_antennas));
    if (!result.lags.empty()) {
        stats.emplace_back("lags", std::vector<double>(result.lags.begin(), result.lags.end()));
    }
    if (const auto& band = result.interference_band) {
        stats.emplace_back("interference_band", std::vector{band->first, band->second});
    }
    if (result.cause) {
        stats.emplace_back("cause", std::string(cause_name(*result.cause)));
        stats.emplace_back("remedy", std::string(remedy_for(*result.cause)));
    }
    for (const auto& [name, count] : result.counts) {
        stats.emplace_back(name.c_str(), std::int64_t{count});
    }
    if (result.mode) {
        stats.emplace_back("streams", std::int64_t{result.mode->streams});
        stats.emplace_back("constellation", result.mode->constellation);
        stats.emplace_back("code_rate", result.mode->code_rate);
        add_if_set("training_interval", unless_zero(result.mode->training_interval));
    }
    if (result.precoded) {
        stats.emplace_back("precoded", true);
    }
    if (const auto& quality = result.quality) {
        stats.emplace_back("stream_snr_db", quality->stream_snr_db);
        stats.emplace_back("condition_number", quality->condition_number);
        stats.emplace_back("best_streams", std::int64_t{quality->best_mode.streams});
        stats.emplace_back("best_constellation", quality->best_mode.constellation);
        stats.emplace_back("best_code_rate", quality->best_mode.code_rate);
        add_if_set("best_training_interval", unless_zero(quality->best_mode.training_interval));
        add_if_set("doppler", quality->doppler);
    }
    stats.insert(stats.end(), result.details.begin(), result.details.end());
    if (!result.error.empty()) {
        stats.emplace_back("error", result.error);
    }
    // It comes last, so that a transmitter can tell which keys a program has added since.
    if (const auto& mode = result.mode) {
        const int interval = mode->training_interval;
        stats.emplace_back("received_mode",
                           std::to_string(mode->streams) + ":" + mode->constellation + ":" +
                               mode->code_rate +
                               (interval > 0 ? ":" + std::to_string(interval) : ""));
    }
    return stats;
}

} // namespace gr::mimo
