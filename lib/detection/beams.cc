// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/beams.h"

#include <Eigen/Eigenvalues>

namespace gr::mimo {
namespace {

using hermitian_solver = Eigen::SelfAdjointEigenSolver<small_matrix>;

//! A direction that is so much weaker than the strongest is only rounding error.
constexpr double weakest_direction = 1e-10;

small_matrix polar_factor(const small_matrix& reach)
{
    const hermitian_solver modes(times(reach, reach.adjoint()));
    const double floor = weakest_direction * modes.eigenvalues().maxCoeff() + 1e-300;
    small_matrix scaled = modes.eigenvectors();
    for (int mode = 0; mode < scaled.cols(); ++mode) {
        scaled.col(mode) /= std::sqrt(std::max(modes.eigenvalues()[mode], floor));
    }
    return times(reach.adjoint(), times(scaled, modes.eigenvectors().adjoint()));
}

} // namespace

scratch<small_matrix> find_beams(span<const small_matrix> channels, int streams)
{
    small_matrix covariance = small_matrix::Zero(channels[0].rows(), channels[0].rows());
    for (const small_matrix& channel : channels) {
        covariance += times(channel, channel.adjoint());
    }
    const small_matrix directions =
        hermitian_solver(covariance).eigenvectors().rightCols(streams).adjoint();
    scratch<small_matrix> beams;
    beams.reserve(channels.size());
    for (const small_matrix& channel : channels) {
        small_matrix reach = times(directions, channel);
        // One step of the power method leans towards this carrier's own directions, and is smooth
        // too.
        if (channel.rows() > streams) {
            reach = times(polar_factor(reach).adjoint(), times(channel.adjoint(), channel));
        }
        beams.push_back(polar_factor(reach));
    }
    return beams;
}

double beam_power(span<const small_matrix> channels, span<const small_matrix> beams)
{
    double power = 0;
    for (std::size_t k = 0; k < channels.size(); ++k) {
        power += times(channels[k], beams[k]).squaredNorm();
    }
    return power;
}

} // namespace gr::mimo
