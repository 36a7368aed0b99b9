// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/channel_rating.h"

#include "coding/modes.h"
#include "support/small_matrix.h"

namespace gr::mimo::ofdm {
namespace {

//! So many carriers, spread over the band, stand for all.
constexpr std::size_t sampled = 13;

//! Of a Hermitian, positive definite matrix, by the power method. It is exact if the eigenvalues
//! are equal or far apart, and within 3 % otherwise.
double largest_eigenvalue(small_matrix matrix)
{
    const double scale = matrix.trace().real();
    matrix /= scale;
    for (int squarings = 0; squarings < 2; ++squarings) {
        matrix = times(matrix, matrix);
    }
    return scale * std::pow(times(matrix, matrix).squaredNorm() / matrix.squaredNorm(), 0.125);
}

double condition_number(const small_matrix& channel)
{
    small_matrix gram = channel.rows() < channel.cols() ? times(channel, channel.adjoint())
                                                        : times(channel.adjoint(), channel);
    gram.diagonal().array() += 1e-12 * gram.trace().real() + 1e-30;
    return std::sqrt(largest_eigenvalue(gram) * largest_eigenvalue(positive_inverse(gram)));
}

//! log2(1 + SNR) of each stream on each sampled carrier.
struct stream_rates {
    std::array<std::array<double, most_streams>, sampled> linear{}; //!< after an MMSE filter
    std::array<double, sampled> joint{}; //!< the streams' mean, if all are detected together

    //! `gram` is H^H H over the noise.
    void measure(const small_matrix& gram, int streams, std::size_t index)
    {
        const auto tx = static_cast<int>(gram.rows());
        if (streams == 1) { // the space-time code of over two antennas sends 3 symbols in 4 slots
            joint[index] = linear[index][0] =
                std::log2(1 + gram.trace().real() * (tx > 2 ? 4.0 / 3 : 1));
            return;
        }
        small_matrix own(streams, streams);
        for (int i = 0; i < streams * streams; ++i) {
            const std::size_t first = streams < tx ? index : 0;
            own(i / streams, i % streams) = gram(static_cast<int>(first + i / streams) % tx,
                                                 static_cast<int>(first + i % streams) % tx) *
                                            (static_cast<double>(tx) / streams);
        }
        own.diagonal().array() += 1;
        joint[index] = log_determinant(own) / std::log(2.0) / streams;
        const small_matrix error = positive_inverse(own);
        for (int stream = 0; stream < streams; ++stream) {
            linear[index][stream] =
                -std::log2(std::clamp(error(stream, stream).real(), 1e-12, 1.0));
        }
    }

    //! The bits of a constellation's symbol that the LDPC code can deliver.
    double delivered(int streams, int bits) const
    {
        // The code and Gray-coded QAM need a fifth more capacity than they carry, and a quarter
        // leaves nine frames in ten. The iterating
        // receiver lies about halfway between the linear one and the joint one.
        constexpr double excess = 1.25;
        double sum = 0;
        for (std::size_t index = 0; index < sampled; ++index) {
            for (int stream = 0; stream < streams; ++stream) {
                double rate = (joint[index] + linear[index][stream]) / 2;
                rate = bits == 1 ? std::log2(std::exp2(rate + 1) - 1) / 2 : rate;
                sum += std::min<double>(rate / excess, bits);
            }
        }
        return sum / static_cast<double>(sampled * streams);
    }
};

//! Payload bits in each cell.
double efficiency(int tx, int streams, int bits, const code_rate& rate)
{
    return (streams == 1 && tx > 2 ? 0.75 : streams) * bits * rate.numerator / rate.denominator;
}

//! Of those whose efficiency is below `limit`.
frame_mode fastest_mode(span<const stream_rates> rates, int tx, double limit)
{
    frame_mode best{1, constellations[0].name, code_rates[0].name};
    double fastest = 0;
    for (int streams = 1; streams <= static_cast<int>(rates.size()); ++streams) {

        for (const constellation_entry& points : constellations) {
            const double delivered = rates[streams - 1].delivered(streams, points.bits);
            for (const code_rate& rate : code_rates) {
                const double own = efficiency(tx, streams, points.bits, rate);
                if (efficiency(1, 1, points.bits, rate) <= delivered && own > fastest + 1e-9 &&
                    own < limit - 1e-9) {
                    fastest = own;
                    best = {streams, points.name, rate.name};
                }
            }
        }
    }
    return best;
}

} // namespace

channel_quality
rate_channel(const beliefs& state, std::size_t symbol, const frame_header& header, bool failed)
{
    const int streams = header.streams;
    const grid& values = state.values;
    const int most = std::min({values.rx, values.tx, most_streams});
    std::array<stream_rates, most_streams> rates{};
    std::array<double, sampled> conditions{};
    for (std::size_t index = 0; index < sampled; ++index) {
        const std::size_t cell = (symbol - values.first) * values.carriers() +
                                 (2 * index + 1) * values.carriers() / (2 * sampled);
        small_matrix channel(values.rx, values.tx);
        for (int pair = 0; pair < channel.size(); ++pair) {
            channel(pair / values.tx, pair % values.tx) = state.channel.at(pair, cell);
        }
        conditions[index] = condition_number(channel);
        const small_matrix gram = times(channel.adjoint(), channel) / values.noise_variance;
        for (int count = 1; count <= std::max(most, streams); ++count) {
            rates[count - 1].measure(gram, count, index);
        }
    }
    channel_quality quality;
    std::nth_element(conditions.begin(), conditions.begin() + sampled / 2, conditions.end());
    quality.condition_number = conditions[sampled / 2];
    const double own =
        efficiency(values.tx, streams, header.symbol_bits, code_rates[header.code_rate]);
    quality.best_mode =
        fastest_mode({rates.data(), static_cast<std::size_t>(most)}, values.tx, failed ? own : 1e9);
    for (int stream = 0; stream < streams; ++stream) {
        double rate = 0;
        for (const auto& carrier : rates[streams - 1].linear) {
            rate += carrier[stream] / sampled;
        }
        quality.stream_snr_db.push_back(10 * std::log10(std::max(std::exp2(rate) - 1, 1e-4)));
    }
    return quality;
}

} // namespace gr::mimo::ofdm
