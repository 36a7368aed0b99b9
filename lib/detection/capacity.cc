// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/capacity.h"

namespace gr::mimo {
namespace {

//! Of a Hermitian, positive definite matrix, by the power method. It is exact if the eigenvalues
//! are equal or far apart, and within 3 % otherwise.
double largest_eigenvalue(small_matrix matrix)
{
    const double scale = matrix.trace().real();
    matrix /= scale;
    for (int squarings = 0; squarings < 2; ++squarings) {
        matrix = times(matrix, matrix);
    }
    return scale * std::sqrt(std::sqrt(
                       std::sqrt(times(matrix, matrix).squaredNorm() / matrix.squaredNorm())));
}

//! gain A^H A
small_matrix products_of(const small_matrix& a, double gain)
{
    small_matrix gram(a.cols(), a.cols());
    for (Eigen::Index i = 0; i < a.cols(); ++i) {
        for (Eigen::Index j = 0; j <= i; ++j) {
            std::complex<double> sum;
            for (Eigen::Index k = 0; k < a.rows(); ++k) {
                sum += std::conj(a(k, i)) * a(k, j);
            }
            gram(j, i) = std::conj(gain * sum);
            gram(i, j) = gain * sum;
        }
    }
    return gram;
}

} // namespace

double condition_number(const small_matrix& channel)
{
    small_matrix gram = channel.rows() < channel.cols() ? products_of(channel.adjoint(), 1)
                                                        : products_of(channel, 1);
    gram.diagonal().array() += 1e-12 * gram.trace().real() + 1e-30;
    if (gram.rows() == 2) { // whose eigenvalues have a closed form
        const double mean = gram.trace().real() / 2;
        const double product = gram(0, 0).real() * gram(1, 1).real() - std::norm(gram(0, 1));
        return (mean + std::sqrt(std::max(mean * mean - product, 0.0))) / std::sqrt(product);
    }
    return std::sqrt(largest_eigenvalue(gram) * largest_eigenvalue(positive_inverse(gram)));
}

small_matrix gram_of(const small_matrix& channel, const disturbance& level)
{
    small_matrix gram = products_of(channel, 1 / level.noise);
    if (level.distortion == 0) {
        return gram;
    }
    small_matrix spread = level.distortion * gram;
    spread.diagonal().array() += 1;
    return times(gram, positive_inverse(spread));
}

void stream_capacity::add(const small_matrix& gram)
{
    const auto tx = static_cast<int>(gram.rows());
    if (d_space_time) { // the space-time code of over two antennas sends 3 symbols in 4 slots
        const double rate = std::log2(1 + gram.trace().real() * (tx > 2 ? 4.0 / 3 : 1));
        d_rates.push_back({rate, rate});
        return;
    }
    const int first = d_streams < tx ? static_cast<int>(d_rates.size()) / d_streams : 0;
    small_matrix own(d_streams, d_streams);
    const double power = static_cast<double>(tx) / d_streams;
    for (int i = 0; i < d_streams; ++i) {
        for (int j = 0; j < d_streams; ++j) {
            own(i, j) = power * gram((first + i) % tx, (first + j) % tx);
        }
        own(i, i) += 1;
    }
    const small_matrix error = positive_inverse(own);
    std::array<double, max_antennas> linear{};
    std::array<double, max_antennas> alone{}; // if the other streams were known
    double linear_sum = 0;
    double alone_sum = 0;
    for (int s = 0; s < d_streams; ++s) {
        linear_sum += linear[s] = -std::log2(std::clamp(error(s, s).real(), 1e-12, 1.0));
        alone_sum += alone[s] = std::log2(own(s, s).real());
    }
    // Joint detection has the rate log det. Each stream gets a part of what that adds to the
    // filter's, in proportion to what the others hide of it. Iterating wins about 40 % of this.
    const double joint = log_determinant(own) / std::log(2.0);
    const double won =
        0.4 * std::clamp((joint - linear_sum) / (alone_sum - linear_sum + 1e-9), 0.0, 1.0);
    for (int s = 0; s < d_streams; ++s) {
        d_rates.push_back({linear[s], linear[s] + won * (alone[s] - linear[s])});
    }
}

bool stream_capacity::carries(int bits, double code_rate) const
{
    // The code and Gray-coded QAM need a fifth more capacity than they carry, and a quarter leaves
    // nine frames in ten.
    constexpr double excess = 1.25;
    // Nor does the code reach the capacity of bits that are either certain or lost, as beside a
    // dead antenna. There it needs about a ninth more.
    constexpr double erasure_excess = 1.11;
    // Where the others are noisy, a cell that holds next to nothing costs this share of its load.
    constexpr double erasure_cost = 0.25;
    const double load = bits * code_rate;
    double faded = 0;
    double erased = 0;
    for (const rates& each : d_rates) {
        const double rate =
            bits == 1 ? std::log2(std::exp2(each.iterated + 1) - 1) / 2 : each.iterated;
        const double usable = rate / excess;
        faded += std::min<double>(usable, bits) - std::max(erasure_cost * load - usable, 0.0);
        erased += std::min<double>(rate, bits) / erasure_excess;
    }
    return std::min(faded, erased) >= load * static_cast<double>(d_rates.size());
}

double stream_capacity::linear_snr(int stream) const
{
    double sum = 0;
    for (std::size_t i = stream; i < d_rates.size(); i += d_streams) {
        sum += d_rates[i].linear;
    }
    return std::exp2(sum * d_streams / static_cast<double>(d_rates.size())) - 1;
}

} // namespace gr::mimo
