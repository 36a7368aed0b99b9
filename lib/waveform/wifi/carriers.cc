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

bool is_pilot(standard kind, std::size_t carrier)
{
    const auto& pilots = pilot_carriers(kind);
    return std::find(pilots.begin(), pilots.end(), carrier) != pilots.end();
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

const std::vector<std::size_t>& data_carriers(standard kind)
{
    const auto list = [](standard each) {
        std::vector<std::size_t> places;
        for (std::size_t k = 0; k < bins_of(each).size(); ++k) {
            if (!is_pilot(each, k)) {
                places.push_back(k);
            }
        }
        return places;
    };
    static const std::array both{list(standard::legacy), list(standard::ht)};
    return both[kind != standard::legacy];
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

std::array<float, 4> pilot_signs(standard kind, int streams, int stream, int symbol, int earlier)
{
    constexpr std::array<std::string_view, 4> patterns{
        "+++-", "++-- +--+", "++-- +-+- -++-", "+++- ++-+ +-++ -+++"};
    const std::string_view own =
        kind == standard::ht ? patterns[streams - 1].substr(5 * stream) : patterns[0];
    const float common = polarity(earlier + symbol);
    const std::size_t rotation = kind == standard::legacy ? 0 : symbol;
    std::array<float, 4> signs{};
    for (std::size_t index = 0; index < signs.size(); ++index) {
        signs[index] = common * sign_of(own[(index + rotation) % signs.size()]);
    }
    return signs;
}

gr_complex antenna_shift(int antennas, int antenna, int bin)
{
    constexpr std::array steps{0, 4, 2, 1};
    return advance(steps[antennas - 1] * antenna, bin);
}

planar_view stream_shifts(standard kind)
{
    const auto table = [](standard each) {
        constexpr std::array<int, most_streams> samples{0, 8, 4, 12};
        const std::vector<int>& bins = bins_of(each);
        std::vector<float> rows(2 * samples.size() * fft_size);
        for (std::size_t stream = 0; stream < samples.size(); ++stream) {
            for (std::size_t k = 0; k < bins.size(); ++k) {
                const gr_complex shift = advance(samples[stream], bins[k]);
                rows[2 * stream * fft_size + k] = shift.real();
                rows[(2 * stream + 1) * fft_size + k] = shift.imag();
            }
        }
        return rows;
    };
    static const std::array both{table(standard::legacy), table(standard::ht)};
    return {both[kind != standard::legacy].data(), fft_size};
}

void put_training(standard kind, grid& values)
{
    const planar_view shifts = stream_shifts(kind);
    for (std::size_t row = values.first; row < values.symbols.size(); ++row) {
        const int symbol = kind == standard::legacy ? 0 : static_cast<int>(row - values.first);
        for (std::size_t k = 0; k < values.carriers(); ++k) {
            const bool shared = kind == standard::vht && is_pilot(kind, k);
            for (int stream = 0; stream < values.tx; ++stream) {
                const float sign =
                    long_training(values.bins[k]) * training_sign(shared ? 0 : stream, symbol);
                values.set_known(stream, row * values.carriers() + k, sign * shifts.at(stream, k));
            }
        }
    }
}

} // namespace gr::mimo::wifi
