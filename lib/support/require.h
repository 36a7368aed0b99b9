// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <initializer_list>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::mimo {

//! Throws std::invalid_argument, which Python sees as ValueError, unless `condition` holds.
template <typename... Parts>
void require(bool condition, const Parts&... message)
{
    if (!condition) {
        std::ostringstream text;
        (text << ... << message);
        throw std::invalid_argument(text.str());
    }
}

//! Refuses a value outside [low, high], and NaN.
template <typename T>
void require_range(const char* name, T value, T low, T high)
{
    require(value >= low && value <= high, name, "=", value, " must be from ", low, " to ", high);
}

inline void require_enough_antennas(int tx, int rx)
{
    require(rx >= tx,
            "rx=",
            rx,
            " is less than tx=",
            tx,
            ": separating streams needs a receive antenna for each");
}

//! The position of the one among `choices` whose name_of() is `value`.
template <typename Choices, typename NameOf>
int find_choice(const char* name,
                const std::string& value,
                const Choices& choices,
                const NameOf& name_of)
{
    const auto found = std::find_if(choices.begin(), choices.end(), [&](const auto& choice) {
        return value == name_of(choice);
    });
    if (found != choices.end()) {
        return static_cast<int>(found - choices.begin());
    }
    std::string listed;
    for (const auto& choice : choices) {
        listed += std::string(listed.empty() ? "'" : ", '") + name_of(choice) + "'";
    }
    throw std::invalid_argument(std::string(name) + "='" + value + "' must be one of " + listed);
}

//! The position of `value` among `choices`.
inline int require_choice(const char* name,
                          const std::string& value,
                          std::initializer_list<const char*> choices)
{
    return find_choice(name, value, choices, [](const char* choice) { return choice; });
}

} // namespace gr::mimo
