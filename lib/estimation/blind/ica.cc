// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blind/ica.h"

#include <Eigen/Eigenvalues>

namespace gr::mimo::blind {
namespace {

using fmatrix = Eigen::MatrixXcf;

//! Moves `rotation` to the nearest unitary matrix, by Newton-Schulz steps.
void make_unitary(fmatrix& rotation)
{
    const auto identity = fmatrix::Identity(rotation.rows(), rotation.cols());
    rotation /=
        std::sqrt(fmatrix(rotation * rotation.adjoint()).cwiseAbs().rowwise().sum().maxCoeff()) +
        1e-30F;
    for (int step = 0; step < 30; ++step) {
        const fmatrix excess = rotation * rotation.adjoint() - identity;
        if (excess.squaredNorm() < 1e-7F) {
            return;
        }
        rotation -= 0.5F * fmatrix(excess * rotation);
    }
}

} // namespace

ica::ica(const planar& received, int tx, bool real) : d_real(real)
{
    // Real symbols appear in the real and imaginary parts as on twice as many antennas.
    const auto rx = static_cast<Eigen::Index>(received.rows() / 2);
    const auto length = static_cast<Eigen::Index>(received.length());
    fmatrix samples(real ? 2 * rx : rx, length);
    for (Eigen::Index n = 0; n < length; ++n) {
        for (Eigen::Index r = 0; r < samples.rows(); ++r) {
            samples(r, n) = real ? received.row(r)[n] : received.at(r, n);
        }
    }
    const Eigen::SelfAdjointEigenSolver<fmatrix> principal(fmatrix(samples * samples.adjoint()) /
                                                           static_cast<float>(length));
    const Eigen::VectorXf spread = principal.eigenvalues()
                                       .tail(tx)
                                       .cwiseMax(1e-6F * principal.eigenvalues().sum() + 1e-30F)
                                       .cwiseSqrt();
    const fmatrix directions = principal.eigenvectors().rightCols(tx);
    d_white = fmatrix(spread.cwiseInverse().asDiagonal() * directions.adjoint()) * samples;
    d_colour = directions * spread.asDiagonal();
    if (real) {
        const fmatrix parts = d_colour;
        d_colour.resize(rx, tx);
        for (Eigen::Index r = 0; r < rx; ++r) {
            d_colour.row(r) = parts.row(2 * r) + gr_complex(0, 1) * parts.row(2 * r + 1);
        }
    }
}

small_matrix ica::estimate(splitmix64* random) const
{
    const Eigen::Index tx = d_white.rows();
    fmatrix rotation = fmatrix::Identity(tx, tx);
    if (random) {
        const auto draw = [random] { return static_cast<float>(random->uniform() - 0.5); };
        for (gr_complex& entry : rotation.reshaped()) {
            const float real = draw();
            entry = {real, d_real ? 0.0F : draw()};
        }
        make_unitary(rotation);
    }

    // Newton's step is E[g(s) x^H] - E[g'] W, with g the cube of each part.
    const float mean_slope = d_real ? 3.0F : 1.5F;
    fmatrix scores;
    for (int iteration = 0; iteration < 40; ++iteration) {
        scores.noalias() = rotation * d_white;
        Eigen::Map<Eigen::ArrayXf> parts(reinterpret_cast<float*>(scores.data()),
                                         2 * scores.size());
        parts = parts.cube();
        fmatrix next = mean_slope * rotation -
                       fmatrix(scores * d_white.adjoint()) / static_cast<float>(d_white.cols());
        make_unitary(next);
        const float moved = (next - rotation).squaredNorm();
        rotation = next;
        if (moved < 1e-4F * static_cast<float>(tx)) {
            break;
        }
    }
    const small_matrix channel =
        fmatrix(d_colour * rotation.adjoint()).cast<std::complex<double>>();
    return channel.allFinite() ? channel : small_matrix::Zero(channel.rows(), tx);
}

} // namespace gr::mimo::blind
