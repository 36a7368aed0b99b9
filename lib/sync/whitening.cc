// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/whitening.h"

namespace gr::mimo::sync {
namespace {

//! The correlation coefficients, with a floor of 60 dB. `scales` gets what normalises each antenna.
small_matrix normalised(const small_matrix& covariance, std::array<double, max_antennas>& scales)
{
    small_matrix result = covariance;
    for (int a = 0; a < result.rows(); ++a) {
        const double power = covariance(a, a).real();
        scales[a] = std::isnormal(power) && power > 0 ? 1 / std::sqrt(power) : 0;
        for (int b = 0; b < a; ++b) {
            const double scale = scales[a] * scales[b];
            result(a, b) = scale > 0 ? covariance(a, b) * scale : 0;
            result(b, a) = std::conj(result(a, b));
        }
        result(a, a) = 1 + 1e-6;
    }
    return result;
}

} // namespace

small_matrix scatter_of(span<const gr_complex> signals, int antennas)
{
    const std::size_t count = signals.size() / antennas;
    small_matrix scatter(antennas, antennas);
    for (int a = 0; a < antennas; ++a) {
        for (int b = 0; b <= a; ++b) {
            scatter(a, b) =
                inner(signals.subspan(a * count, count), signals.subspan(b * count, count));
            scatter(b, a) = std::conj(scatter(a, b));
        }
    }
    return scatter;
}

double directionality(const small_matrix& covariance)
{
    std::array<double, max_antennas> scales{};
    return positive_inverse(normalised(covariance, scales)).diagonal().real().maxCoeff();
}

scratch<gr_complex> whitening_for(const small_matrix& covariance)
{
    // Each chain is an antenna, less what the chains before it predict of it.
    std::array<double, max_antennas> scales{};
    const small_matrix correlation = normalised(covariance, scales);
    const auto size = static_cast<int>(covariance.rows());
    small_matrix rows = small_matrix::Identity(size, size);
    for (int a = 0; a < size; ++a) {
        for (int b = 0; b <= a; ++b) {
            const std::complex<double> overlap =
                times(times(rows.row(a), correlation), rows.row(b).adjoint())(0, 0);
            if (b < a) {
                rows.row(a) -= overlap * rows.row(b);
            } else {
                rows.row(a) /= std::sqrt(std::max(overlap.real(), 1e-7));
            }
        }
    }
    scratch<gr_complex> whitening(rows.size());
    for (int i = 0; i < rows.size(); ++i) {
        const double scale = scales[i % size] > 0 ? scales[i % size] : 1;
        whitening[i] = static_cast<gr_complex>(rows(i / size, i % size) * scale);
    }
    return whitening;
}

void whiten(span<const gr_complex> whitening,
            const sample_buffer& buffer,
            std::size_t chain,
            std::int64_t first,
            span<gr_complex> mixed)
{
    const auto count = static_cast<std::int64_t>(mixed.size());
    std::fill(mixed.begin(), mixed.end(), gr_complex{});
    for (int antenna = 0; antenna <= static_cast<int>(chain); ++antenna) {
        add_scaled(buffer.read(antenna, first, count),
                   whitening[chain * buffer.streams() + antenna],
                   0,
                   0,
                   mixed);
    }
    copy_usable(mixed, mixed);
}

void append_whitened(span<const gr_complex> whitening,
                     const sample_buffer& buffer,
                     std::int64_t end,
                     sample_buffer& whitened)
{
    const std::int64_t first = whitened.end();
    whitened.append_zeros(end - first);
    for (int chain = 0; chain < buffer.streams(); ++chain) {
        whiten(whitening, buffer, chain, first, whitened.write(chain, first, end - first));
    }
}

} // namespace gr::mimo::sync
