// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/require.h"

#include <algorithm>
#include <array>

//! \file
//! The constellations and code rates. A frame's header names them by their place in these tables.

namespace gr::mimo {

struct constellation_entry {
    const char* name;
    int bits;
};

constexpr std::array<constellation_entry, 5> constellations{
    {{"bpsk", 1}, {"qpsk", 2}, {"16qam", 4}, {"64qam", 6}, {"256qam", 8}}};
constexpr int most_axis_bits = constellations.back().bits / 2;
constexpr int most_levels = 1 << most_axis_bits;

constexpr int most_streams = 4;

struct code_rate {
    const char* name;
    int numerator;
    int denominator;

    double value() const { return static_cast<double>(numerator) / denominator; }
};

constexpr std::array<code_rate, 4> code_rates{
    {{"1/2", 1, 2}, {"2/3", 2, 3}, {"3/4", 3, 4}, {"5/6", 5, 6}}};

//! Payload bits in each cell. The space-time code of over two antennas sends 3 symbols in 4 slots.
inline double cell_bits(int tx, int streams, int symbol_bits, const code_rate& rate)
{
    return (streams <= 1 && tx > 2 ? 0.75 : std::max(streams, 1)) * symbol_bits * rate.value();
}

//! The place in `table` of the entry that the parameter `name` gives as `value`.
template <typename Table>
int find_entry(const char* name, const std::string& value, const Table& table)
{
    return find_choice(name, value, table, [](const auto& entry) { return entry.name; });
}

//! Format 1 and the blind receiver's searches end at 64-QAM.
constexpr int most_format_1_bits = 6;

inline void require_format_1_constellation(const std::string& name)
{
    require(constellations[find_entry("constellation", name, constellations)].bits <=
                most_format_1_bits,
            "constellation='",
            name,
            "' needs an OfdmLink with code='ldpc': the others go up to '64qam'");
}

//! Calls use(std::integral_constant) with the levels on one axis of a constellation.
template <typename Use>
void with_levels(int levels, const Use& use)
{
    switch (levels) {
    case 2:
        use(std::integral_constant<int, 2>());
        break;
    case 4:
        use(std::integral_constant<int, 4>());
        break;
    case 8:
        use(std::integral_constant<int, 8>());
        break;
    case 16:
        use(std::integral_constant<int, 16>());
        break;
    default:
        require(false, "no constellation has ", levels, " levels");
    }
}

} // namespace gr::mimo
