// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/carriers.h"

#include "waveform/wifi/scrambler.h"

#include <string_view>

namespace gr::mimo::wifi {
namespace {

constexpr std::array pilot_bins{-21, -7, 7, 21};

int highest_bin(standard kind)
{
    return kind == standard::legacy ? 26 : 28;
}

float sign_of(char mark)
{
    return mark == '+' ? 1.0F : (mark == '-' ? -1.0F : 0.0F);
}

//! The scrambler's sequence from a state of ones.
float polarity(int symbol)
{
    static const auto bits = [] {
        std::array<std::uint8_t, scrambler_states> all{};
        scramble(0x7F, all);
        return all;
    }();
    return bits[symbol % bits.size()] ? -1 : 1;
}

gr_complex advance(int samples, int bin)
{
    static const auto circle = [] {
        std::array<gr_complex, fft_size> all;
        for (int step = 0; step < fft_size; ++step) {
            all[step] = static_cast<gr_complex>(turn(1.0 * step / fft_size));
        }
        return all;
    }();
    return circle[samples * bin & (fft_size - 1)];
}

} // namespace

const std::vector<int>& bins_of(standard kind)
{
    const auto list = [](int highest) {
        std::vector<int> bins;
        for (int bin = -highest; bin <= highest; bin += bin == -1 ? 2 : 1) {
            bins.push_back(bin);
        }
        return bins;
    };
    static const std::array both{list(highest_bin(standard::legacy)),
                                 list(highest_bin(standard::ht))};
    return both[kind != standard::legacy];
}

const std::array<std::size_t, 4>& pilot_carriers(standard kind)
{
    const auto list = [](int highest) {
        std::array<std::size_t, 4> places{};
        for (std::size_t i = 0; i < places.size(); ++i) {
            places[i] = highest + pilot_bins[i] - (pilot_bins[i] > 0 ? 1 : 0);
        }
        return places;
    };
    static const std::array both{list(highest_bin(standard::legacy)),
                                 list(highest_bin(standard::ht))};
    return both[kind != standard::legacy];
}

std::vector<std::size_t> data_carriers(standard kind)
{
    std::vector<std::size_t> places;
    const auto& pilots = pilot_carriers(kind);
    for (std::size_t k = 0; k < bins_of(kind).size(); ++k) {
        if (std::find(pilots.begin(), pilots.end(), k) == pilots.end()) {
            places.push_back(k);
        }
    }
    return places;
}

gr_complex short_training(int bin)
{
    constexpr std::string_view every_fourth = "+-+--+0--++++";
    const float size = std::sqrt(13.0F / 6);
    return bin % 4 == 0 && std::abs(bin) <= 24
               ? sign_of(every_fourth[bin / 4 + 6]) * gr_complex(size, size)
               : 0;
}

float long_training(int bin)
{
    constexpr std::string_view signs = "++++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++--";
    return sign_of(signs[bin + 28]);
}

float training_sign(int stream, int symbol)
{
    return symbol == (stream + 1) % 4 ? -1 : 1;
}

float pilot(standard kind, int streams, int stream, int index, int symbol, int earlier)
{
    constexpr std::array<std::string_view, 4> patterns{
        "+++-", "++-- +--+", "++-- +-+- -++-", "+++- ++-+ +-++ -+++"};
    const std::string_view own =
        kind == standard::ht ? patterns[streams - 1].substr(5 * stream) : patterns[0];
    return polarity(earlier + symbol) *
           sign_of(own[(index + (kind == standard::legacy ? 0 : symbol)) % 4]);
}

gr_complex antenna_shift(int antennas, int antenna, int bin)
{
    constexpr std::array steps{0, 4, 2, 1};
    return advance(steps[antennas - 1] * antenna, bin);
}

gr_complex stream_shift(int stream, int bin)
{
    constexpr std::array samples{0, 8, 4, 12};
    return advance(samples[stream], bin);
}

void put_training(standard kind, grid& values)
{
    const auto& pilots = pilot_carriers(kind);
    for (std::size_t row = values.first; row < values.symbols.size(); ++row) {
        const int symbol = kind == standard::legacy ? 0 : static_cast<int>(row - values.first);
        for (std::size_t k = 0; k < values.carriers(); ++k) {
            const bool shared =
                kind == standard::vht && std::find(pilots.begin(), pilots.end(), k) != pilots.end();
            for (int stream = 0; stream < values.tx; ++stream) {
                const float sign =
                    long_training(values.bins[k]) * training_sign(shared ? 0 : stream, symbol);
                values.set_known(stream,
                                 row * values.carriers() + k,
                                 sign * stream_shift(stream, values.bins[k]));
            }
        }
    }
}

} // namespace gr::mimo::wifi
