// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/alignment.h"

#include "support/maths.h"

#include <algorithm>

namespace gr::mimo::hbkf {
namespace {

//! The inner products of two [tap, pair] matrices, one for each receive antenna.
scratch<complex> chain_products(const matrix& a, const matrix& b, int rx)
{
    scratch<complex> products(rx);
    for (int pair = 0; pair < a.cols(); ++pair) {
        complex sum;
        for (int tap = 0; tap < a.rows(); ++tap) {
            sum += std::conj(a(tap, pair)) * b(tap, pair);
        }
        products[pair / (a.cols() / rx)] += sum;
    }
    return products;
}

//! How far timing may jump. Pilots on every third carrier alias beyond a sixth of the FFT.
double widest_jump(const dictionary& atoms)
{
    return std::min(atoms.fft_size() / 6.0, 32.0);
}

} // namespace

jump fit_jump(const dictionary& atoms,
              const profile_learner& model,
              const information& predicted,
              const measurement& seen,
              int rx,
              double last_delay)
{
    const double noise = model.noise_variance();
    scratch<double> precision = seen.weights;
    for (double& weight : precision) {
        weight /= noise;
    }
    const matrix past = scaled(1 / noise, predicted.matched);
    const matrix gram = atoms.gram(precision);
    matrix both = gram;
    accumulate(both, predicted.gram, 1 / noise);
    const matrix covariance = posterior_covariance(model.profile(), both);
    const auto matched = [&](double delay) {
        return atoms.match(atoms.advance(seen.values, delay), precision);
    };

    // The evidence is (b + z)^H M (b + z), for past and present matched filters b and z. Its term
    // in z alone holds the delay to the profile when the prediction says little.
    const auto evidence = [&](double delay) {
        const matrix present = matched(delay);
        const matrix filtered = times(covariance, present);
        double sum = trace_product(present, filtered);
        for (const complex product : chain_products(past, filtered, rx)) {
            sum += 2 * std::abs(product);
        }
        return sum;
    };
    jump found{maximise(evidence, last_delay, widest_jump(atoms), 0.25, 3), {}};

    matrix present = matched(found.delay);
    const complex phase =
        std::polar(1.0, std::arg(chain_products(past, times(covariance, present), 1)[0]));

    // Regress each chain's innovation on its prediction, and keep what fading does not explain.
    const matrix prediction =
        times(posterior_covariance(model.profile(), predicted.gram, noise), past);
    const matrix expected = times(gram, prediction);
    matrix whitened = prediction;
    accumulate(whitened, times(covariance, expected), -1);
    present.scale_columns(0, present.cols(), std::conj(phase));
    accumulate(present, expected, -1);
    const scratch<complex> energy = chain_products(whitened, expected, rx);
    const scratch<complex> excess = chain_products(whitened, present, rx);
    for (int r = 0; r < rx; ++r) {
        complex gain = 1;
        const double chance = energy[r].real();
        if (chance > 0 && std::norm(excess[r]) > chance) {
            gain += excess[r] / energy[r].real() * (1 - chance / std::norm(excess[r]));
        }
        found.gains.push_back(phase *
                              std::polar(std::clamp(std::abs(gain), 0.1, 10.0), std::arg(gain)));
    }
    return found;
}

double choose_delay(const dictionary& atoms, const profile_learner& blank, const measurement& seen)
{
    // The power at each whole delay, from `reach` before the first tap. Of two aliases the taper
    // prefers the one nearer to that tap.
    const auto reach = static_cast<int>(widest_jump(atoms));
    const int taps = atoms.taps();
    Eigen::ArrayXd power(reach + taps);
    for (int i = 0; i < power.size(); ++i) {
        const matrix matched = atoms.match(atoms.advance(seen.values, i - reach), seen.weights);
        power[i] =
            row_products(matched, matched)[0] / (1 + std::abs(i - reach) / (2.0 * reach + 1));
    }

    // Start at the first strong path from which the strongest is still among the taps.
    Eigen::Index strongest = 0;
    const double peak = power.maxCoeff(&strongest);
    const int lead = std::min(4, taps / 6);
    Eigen::Index first =
        std::max<Eigen::Index>(strongest - std::min(reach, taps - 1 - 2 * lead), 0);
    while (first < strongest && power[first] < 0.15 * peak) {
        ++first;
    }

    const auto evidence = [&](double delay) {
        profile_learner trial = blank;
        const projection reduced =
            trial.project({atoms.advance(seen.values, delay), seen.weights, 1});
        trial.learn(reduced);
        return trial.evidence(reduced);
    };
    return maximise(evidence, static_cast<double>(first - reach - lead), 0.5, 0.125, 2);
}

} // namespace gr::mimo::hbkf
