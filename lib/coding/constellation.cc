// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/constellation.h>

#include "coding/modes.h"
#include "coding/qam_rows.h"
#include "support/maths.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::mimo {

constellation::constellation(const std::string& name)
{
    const int size = constellations[find_entry("constellation", name, constellations)].bits;
    d_axes = std::min(size, 2);
    d_axis_bits = size / d_axes;
    const int count = levels();
    const double step = std::sqrt(3.0 / (d_axes * (count * count - 1)));
    for (int rank = 0; rank < count; ++rank) {
        d_levels[rank ^ (rank >> 1)] = static_cast<float>(step * (2 * rank + 1 - count));
    }
}

constellation constellation::with_bits(int bits)
{
    require(bits >= 1 && bits <= 2 * most_axis_bits && constellations[bits / 2].bits == bits,
            "no constellation has bits=",
            bits);
    return constellation(constellations[bits / 2].name);
}

const char* constellation::name() const
{
    return constellations[bits() / 2].name;
}

std::vector<gr_complex> constellation::points() const
{
    std::vector<gr_complex> listed(std::size_t{1} << bits());
    for (std::size_t label = 0; label < listed.size(); ++label) {
        listed[label] = d_axes == 1
                            ? d_levels[label]
                            : gr_complex(d_levels[label / levels()], d_levels[label % levels()]);
    }
    return listed;
}

gr_complex constellation::map(span<const std::uint8_t> bits) const
{
    const auto level = [&](int axis) {
        int label = 0;
        for (int bit = 0; bit < d_axis_bits; ++bit) {
            label = 2 * label + (bits[axis * d_axis_bits + bit] & 1);
        }
        return d_levels[label];
    };
    return {level(0), d_axes == 2 ? level(1) : 0.0F};
}

void constellation::demap(gr_complex matched,
                          float gain,
                          span<float> llrs,
                          span<const float> priors) const
{
    if (d_axis_bits == 1) {
        llrs[d_axes - 1] = 4 * d_levels[1] * matched.imag();
        llrs[0] = 4 * d_levels[1] * matched.real();
        return;
    }
    const std::array<float, 2> parts{matched.real(), matched.imag()};
    for (int axis = 0; axis < d_axes; ++axis) {
        const auto prior = [&](int bit) {
            return priors.empty() ? 0.0F : priors[axis * d_axis_bits + bit];
        };
        constexpr float lowest = std::numeric_limits<float>::lowest();
        std::array<std::array<float, 2>, most_axis_bits> best{};
        best.fill({lowest, lowest});
        for (int label = 0; label < levels(); ++label) {
            float score = d_levels[label] * (2 * parts[axis] - gain * d_levels[label]);
            for (int bit = 0; bit < d_axis_bits; ++bit) {
                score += bit_of(label, bit) ? prior(bit) : 0.0F;
            }
            for (int bit = 0; bit < d_axis_bits; ++bit) {
                best[bit][bit_of(label, bit)] = std::max(best[bit][bit_of(label, bit)], score);
            }
        }
        for (int bit = 0; bit < d_axis_bits; ++bit) {
            llrs[axis * d_axis_bits + bit] = best[bit][1] - best[bit][0] - prior(bit);
        }
    }
}

soft_symbol constellation::soften(span<const float> llrs) const
{
    std::array<float, 2> mean{};
    float energy = 0;
    for (int axis = 0; axis < d_axes; ++axis) {
        std::array<float, most_axis_bits> one{};
        for (int bit = 0; bit < d_axis_bits; ++bit) {
            one[bit] =
                1 / (1 + std::exp(-bounded_llr(llrs[axis * d_axis_bits + bit], certain_llr)));
        }
        for (int label = 0; label < levels(); ++label) {
            float probability = 1;
            for (int bit = 0; bit < d_axis_bits; ++bit) {
                probability *= bit_of(label, bit) ? one[bit] : 1 - one[bit];
            }
            mean[axis] += probability * d_levels[label];
            energy += probability * d_levels[label] * d_levels[label];
        }
    }
    return {{mean[0], mean[1]}, energy};
}

} // namespace gr::mimo
