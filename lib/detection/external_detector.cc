// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/external_detector.h"

#include "support/require.h"
#include "support/vector_maths.h"

#include <numeric>

namespace gr::mimo {
namespace {

//! A hard decision may come as an infinite LLR, which the decoders cannot add.
constexpr float largest_external_llr = 1e4;

detector_input detector_input_from(const cell_input& cells, const constellation& points)
{
    detector_input input;
    input.tx = cells.streams;
    input.rx = std::max(cells.rx, cells.streams); // an antenna that was left out hears nothing
    input.constellation = points.name();
    const double precision = std::accumulate(cells.precision, cells.precision + cells.count, 0.0);
    input.noise_variance = precision > 0 ? static_cast<double>(cells.count) / precision : 1;
    input.received.resize(input.rx * cells.count);
    input.channel.resize(input.received.size() * input.tx);
    for (std::size_t n = 0; n < cells.count; ++n) {
        const auto scale = static_cast<float>(std::sqrt(cells.precision[n] * input.noise_variance));
        for (int r = 0; r < cells.rx; ++r) {
            input.received[r * cells.count + n] = scale * cells.received.at(r, n);
        }
        for (int pair = 0; pair < cells.rx * cells.streams; ++pair) {
            input.channel[n * input.rx * input.tx + pair] = scale * cells.channel.at(pair, n);
        }
    }
    if (cells.priors) {
        input.priors.resize(cells.priors->rows() * cells.priors->length());
        interleave(*cells.priors, input.priors);
    }
    return input;
}

} // namespace

void call_detector(const payload_detector& function,
                   const cell_input& cells,
                   const constellation& points,
                   planar& llrs)
{
    const std::vector<float> found = function(detector_input_from(cells, points));
    const std::size_t rows = static_cast<std::size_t>(cells.streams) * points.bits();
    require(found.size() == rows * cells.count,
            "the detector returned ",
            found.size(),
            " values, and not [time, tx, bit]");
    require(std::none_of(found.begin(), found.end(), [](float llr) { return std::isnan(llr); }),
            "the detector returned LLRs that hold NaN");
    llrs.reset(rows, cells.count);
    for (std::size_t i = 0; i < found.size(); ++i) {
        const float limit = cells.precision[i / rows] > 0 ? largest_external_llr : 0;
        llrs.row(i % rows)[i / rows] = std::clamp(found[i], -limit, limit);
    }
}

void call_detector(const payload_detector& function,
                   const constellation& points,
                   const planar& matched,
                   const planar& gains,
                   const planar* priors,
                   planar& llrs)
{
    const std::size_t count = matched.length();
    const std::size_t bits = points.bits();
    const scratch<float> precision(count, 1);
    planar model; // complex: what is received, and then the channel
    planar own_priors;
    planar own;
    model.reset(4, count);
    own_priors.reset(bits, count);
    llrs.reset(0, count);
    for (std::size_t symbol = 0; symbol < gains.rows(); ++symbol) {
        for (std::size_t n = 0; n < count; ++n) {
            const float amplitude = std::sqrt(gains.row(symbol)[n]);
            model.set(0, n, amplitude > 0 ? matched.at(symbol, n) / amplitude : gr_complex{});
            model.set(1, n, amplitude);
        }
        for (std::size_t bit = 0; priors && bit < bits; ++bit) {
            std::copy_n(priors->row(symbol * bits + bit), count, own_priors.row(bit));
        }
        const planar_view channel{model.row(2), model.stride()};
        call_detector(
            function,
            {1, 1, count, model.view(), channel, precision.data(), priors ? &own_priors : nullptr},
            points,
            own);
        llrs.append(own);
    }
}

} // namespace gr::mimo
