// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/alignment.h"

#include "estimation/hbkf/archive.h"
#include "estimation/hbkf/inversion.h"
#include "support/maths.h"

#include <algorithm>
#include <numeric>

namespace gr::mimo::hbkf {
namespace {

//! Adds the inner products of two [tap, pair] matrices, one for each receive antenna.
void add_chain_products(const matrix& a, const matrix& b, span<complex> products)
{
    for (int pair = 0; pair < a.cols(); ++pair) {
        complex sum;
        for (int tap = 0; tap < a.rows(); ++tap) {
            sum += std::conj(a(tap, pair)) * b(tap, pair);
        }
        products[pair * products.size() / a.cols()] += sum;
    }
}

//! How far timing may jump. Pilots on every third carrier alias beyond a sixth of the FFT.
double widest_jump(const dictionary& atoms)
{
    return std::min(atoms.fft_size() / 6.0, 32.0);
}

//! The logarithm of the mean of exp(x cos(phase)) over all phases.
double log_bessel(double x)
{
    return x < 20 ? std::log(std::cyl_bessel_i(0, x)) : x - std::log(two_pi * x) / 2;
}

//! A measurement against its prediction. The evidence of both is (b + z)^H M (b + z), for past and
//! present matched filters b and z. Its term in z alone holds the delay to the profile when the
//! prediction says little.
class comparison
{
public:
    struct terms {
        double own = 0;
        scratch<complex> shared; //!< [rx]: b^H M z

        double with_same_phases() const
        {
            return own + 2 * std::accumulate(shared.begin(), shared.end(), complex{}).real();
        }
        double with_any_phases() const
        {
            return std::accumulate(
                shared.begin(), shared.end(), own, [](double sum, complex chain) {
                    return sum + log_bessel(2 * std::abs(chain));
                });
        }
    };

    comparison(const dictionary& atoms,
               const profile_learner& model,
               span<const information> predicted,
               span<const measurement> seen,
               int rx)
        : d_atoms(atoms),
          d_rx(rx)
    {
        const double noise = model.noise_variance();
        for (std::size_t index = 0; index < seen.size(); ++index) {
            part& own = d_parts.emplace_back();
            own.values = &seen[index].values;
            own.precision = seen[index].weights;
            for (double& weight : own.precision) {
                weight /= noise;
            }
            own.past = scaled(1 / noise, predicted[index].matched);
            own.gram = atoms.gram(own.precision);
            matrix both = own.gram;
            accumulate(both, predicted[index].gram, 1 / noise);
            own.covariance = posterior_covariance(model.profile(), both);
            own.prediction = times(
                posterior_covariance(model.profile(), predicted[index].gram, noise), own.past);
        }
    }

    terms at(double delay) const
    {
        terms sums{0, scratch<complex>(d_rx)};
        for (const part& own : d_parts) {
            const matrix present = matched(own, delay);
            const matrix filtered = times(own.covariance, present);
            sums.own += trace_product(present, filtered);
            add_chain_products(own.past, filtered, sums.shared);
        }
        return sums;
    }

    //! Regresses each chain's innovation on its prediction, and keeps what exceeds `hurdle` times
    //! that which fading and noise explain. Returns the share of the chains that it changed.
    double fit_gains(complex phase, double hurdle, jump& found) const
    {
        scratch<complex> energy(d_rx);
        scratch<complex> excess(d_rx);
        for (const part& own : d_parts) {
            const matrix expected = times(own.gram, own.prediction);
            matrix whitened = own.prediction;
            accumulate(whitened, times(own.covariance, expected), -1);
            matrix present = matched(own, found.delay);
            present.scale_columns(0, present.cols(), std::conj(phase));
            accumulate(present, expected, -1);
            add_chain_products(whitened, expected, energy);
            add_chain_products(whitened, present, excess);
        }
        double changed = 0;
        for (int r = 0; r < d_rx; ++r) {
            complex gain = 1;
            const double chance = hurdle * energy[r].real();
            if (chance > 0 && std::norm(excess[r]) > chance) {
                const double share = 1 - chance / std::norm(excess[r]);
                gain += excess[r] / energy[r].real() * share;
                changed += share / d_rx;
            }
            found.gains.push_back(
                phase * std::polar(std::clamp(std::abs(gain), 0.1, 10.0), std::arg(gain)));
        }
        return changed;
    }

    //! The Cramér-Rao bounds of one real factor for all chains, and of a slope over the bins.
    jump_variance bounds() const
    {
        std::array<double, 3> moments{1e-30, 0, 0};
        for (const part& own : d_parts) {
            const matrix response = times(d_atoms.responses(), own.prediction);
            for (int k = 0; k < response.rows(); ++k) {
                for (int pair = 0; pair < response.cols(); ++pair) {
                    const double snr = own.precision[k] * std::norm(response(k, pair));
                    moments[0] += snr;
                    moments[1] += snr * d_atoms.bin(k);
                    moments[2] += snr * d_atoms.bin(k) * d_atoms.bin(k);
                }
            }
        }
        const double middle = moments[1] / moments[0];
        const double spread = std::max(moments[2] / moments[0] - middle * middle, 1.0);
        const double factor = 1 / (2 * moments[0] + 1);
        return {factor, factor / spread, middle};
    }

private:
    struct part {
        const matrix* values = nullptr;
        scratch<double> precision;
        matrix past;
        matrix gram;
        matrix covariance;
        matrix prediction;
    };

    matrix matched(const part& own, double delay) const
    {
        return d_atoms.match(d_atoms.advance(*own.values, delay), own.precision);
    }

    const dictionary& d_atoms;
    int d_rx;
    scratch<part> d_parts;
};

} // namespace

jump_fitter::kind jump_fitter::choose(std::array<double, kinds> scores)
{
    constexpr double forgetting = 0.95;
    constexpr double least_count = 0.02;
    const double highest = *std::max_element(scores.begin(), scores.end());
    for (int each = 0; each < kinds; ++each) {
        scores[each] = std::exp(scores[each] - highest) * (d_counts[each] + least_count);
    }
    const double sum = std::accumulate(scores.begin(), scores.end(), 0.0);
    for (int each = 0; each < kinds && sum > 0; ++each) {
        d_counts[each] = forgetting * d_counts[each] + scores[each] / sum;
    }
    return static_cast<kind>(std::max_element(scores.begin(), scores.end()) - scores.begin());
}

jump jump_fitter::fit(const dictionary& atoms,
                      const profile_learner& model,
                      span<const information> predicted,
                      span<const measurement> seen,
                      int rx,
                      double last_delay)
{
    const comparison evidence(atoms, model, predicted, seen, rx);
    const jump_variance bounds = evidence.bounds();
    const auto score = [&](double delay) { return evidence.at(delay).with_any_phases(); };
    // Few pilots confuse delays. Of such aliases the nearest is the likeliest.
    const auto distance = [&](double delay) {
        return std::pow((delay - last_delay) / widest_jump(atoms), 2);
    };
    const double far = maximise([&](double delay) { return score(delay) - 2 * distance(delay); },
                                last_delay,
                                widest_jump(atoms),
                                0.25,
                                3);
    constexpr double fine_reach = 0.25;
    const double near = maximise(score, last_delay, fine_reach, fine_reach / 2, 2);

    // A peak counts by its width against that of the prior (Laplace's approximation).
    const double width = std::sqrt(bounds.slope / two_pi) * atoms.fft_size();
    const auto occam = [&](double reach) { return std::log(width / std::hypot(width, 2 * reach)); };
    const comparison::terms still = evidence.at(last_delay);
    const double at_near = score(near);
    const kind chosen = choose(
        {still.with_same_phases(),
         still.with_any_phases(),
         still.with_any_phases() +
             (at_near - still.with_any_phases()) * fine_reach / std::hypot(width, fine_reach) +
             occam(fine_reach),
         score(far) - 2 * distance(far) + occam(widest_jump(atoms))});

    jump found;
    found.delay = std::array{last_delay, last_delay, near, far}[chosen];
    const scratch<complex> shared = evidence.at(found.delay).shared;
    const double phase =
        chosen == none ? 0 : std::arg(std::accumulate(shared.begin(), shared.end(), complex{}));
    constexpr double hurdle_without_jump = 12;
    const double changed =
        evidence.fit_gains(std::polar(1.0, phase), chosen == none ? hurdle_without_jump : 1, found);
    const double factors =
        std::max(chosen == none ? 0.0 : 1.0,
                 std::min(2.0, 1 + 2 * changed) * rx * std::min(2 * changed, 1.0));
    found.error = {factors * bounds.gain, chosen > of_phase ? bounds.slope : 0, bounds.middle};
    return found;
}

void jump_fitter::exchange(archive& state)
{
    for (double& count : d_counts) {
        state(count);
    }
}

double choose_delay(const dictionary& atoms, const profile_learner& blank, const measurement& seen)
{
    // The power at each whole delay, from `reach` before the first tap. Of two aliases the taper
    // prefers the one nearer to that tap.
    const int period = atoms.find_alias_period(seen.weights);
    const auto reach =
        static_cast<int>(std::min(widest_jump(atoms), period < atoms.taps() ? period / 2.0 : 1e9));
    const int taps = atoms.taps();
    Eigen::ArrayXd power(reach + taps);
    for (int i = 0; i < power.size(); ++i) {
        const matrix matched = atoms.match(atoms.advance(seen.values, i - reach), seen.weights);
        power[i] =
            row_products(matched, matched)[0] / (1 + std::abs(i - reach) / (2.0 * reach + 1));
    }

    // Start at the first strong path from which the strongest is still among the taps.
    constexpr double strong_share = 0.15; // of the strongest path's power
    Eigen::Index strongest = 0;
    const double peak = power.maxCoeff(&strongest);
    const int lead = leading_taps(atoms);
    Eigen::Index first =
        std::max<Eigen::Index>(strongest - std::min(reach, taps - 1 - 2 * lead), 0);
    while (first < strongest && power[first] < strong_share * peak) {
        ++first;
    }

    profile_learner trial = blank;
    const auto evidence = [&](double delay) {
        trial = blank;
        const projection reduced =
            trial.project({atoms.advance(seen.values, delay), seen.weights, 1});
        trial.learn(reduced);
        return trial.evidence(reduced);
    };
    const auto whole = static_cast<double>(first - reach - lead);
    const double at_whole = evidence(whole);
    const double looks =
        std::accumulate(seen.weights.begin(), seen.weights.end(), 0.0) * seen.values.cols();
    constexpr double least_snr = 40; // of all values together
    if (trial.profile().sum() * looks < least_snr * trial.noise_variance()) {
        return 0;
    }
    // Noise alone would move paths that lie on the grid off it.
    constexpr double least_gain = 4; // in log-likelihood
    const double fine = maximise(evidence, whole, 0.5, 0.125, 2);
    return evidence(fine) > at_whole + least_gain ? fine : whole;
}

} // namespace gr::mimo::hbkf
