// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/adaptive_filter.h"

namespace gr::mimo::hbkf {

adaptive_filter::adaptive_filter(const tracker_config& config,
                                 std::shared_ptr<const dictionary> atoms,
                                 int rx,
                                 int tx)
    : d_dictionary(std::move(atoms)),
      d_given_rho(config.rho),
      d_align(config.align),
      d_rx(rx),
      d_tx(tx),
      // An aligned channel starts among the first taps and may lie between them. Aliases of those
      // taps would then fit the observed carriers well, and the others badly.
      d_model(d_dictionary,
              config.noise_variance,
              config.align ? d_dictionary->alias_period() : config.taps),
      d_known{matrix(config.taps, config.taps, true), matrix(config.taps, rx * tx)}
{
}

std::unique_ptr<filter> adaptive_filter::clone() const
{
    return std::make_unique<adaptive_filter>(*this);
}

posterior adaptive_filter::update(measurement seen, const remeasurement& remeasure)
{
    if (remeasure) {
        // One trial update settles the decisions. Each block must enter the state only once.
        adaptive_filter trial = *this;
        trial.absorb(seen);
        seen = remeasure(trial.conclude());
    }
    absorb(seen);
    return conclude();
}

void adaptive_filter::absorb(const measurement& seen)
{
    d_unseen += seen.elapsed;
    if (*std::max_element(seen.weights.begin(), seen.weights.end()) == 0) {
        d_known = predict(std::pow(rho(), seen.elapsed));
        return;
    }

    if (d_model.empty()) {
        restart(seen);
    } else if (d_align) {
        follow_jump(seen);
    }
    measurement present = aligned(seen);
    projection reduced = d_model.project(present);
    if (!d_model.empty() && d_model.contradicts(reduced)) {
        restart(seen);
        present = aligned(seen);
        reduced = d_model.project(present);
    }

    d_model.learn(reduced);
    if (!d_given_rho) {
        d_rho.learn(reduced, d_model, d_unseen);
    }
    d_unseen = 0;

    d_known = predict(std::pow(rho(), seen.elapsed));
    accumulate(d_known.gram, d_dictionary->gram(present.weights));
    accumulate(d_known.matched, d_dictionary->match(present.values, present.weights));
}

information adaptive_filter::predict(double correlation) const
{
    // A stationary AR(1) process reads the same backwards: h[n-1] = rho h[n] + innovation, of
    // covariance Q. So J' = rho^2 (I + J Q)^-1 J and b' = rho (I + J Q)^-1 b. They are computed
    // from A = (I + sqrt(Q) J sqrt(Q))^-1, which does not cancel at high SNR.
    const double renewed = 1 - correlation * correlation;
    if (renewed < 1e-9 || d_model.empty() || d_known.gram(0, 0) == 0.0) {
        return d_known;
    }
    const real_vector spread = (renewed / d_model.noise_variance() * d_model.profile()).sqrt();
    const real_vector back = correlation / spread;
    matrix inverse = ridge_inverse(scaled(spread, d_known.gram, spread), 1);

    information next;
    next.matched = scaled(back, times(inverse, scaled(spread, d_known.matched, {})), {});
    inverse.add_to_diagonal(-1);
    next.gram = scaled(back, inverse, back, -1);
    return next;
}

void adaptive_filter::follow_jump(const measurement& seen)
{
    // Jumps that went unnoticed would teach a low rho, which would hide the next ones.
    const double assumed = d_given_rho ? *d_given_rho : std::max(rho(), 0.8);
    const jump found = fit_jump(
        *d_dictionary, d_model, predict(std::pow(assumed, seen.elapsed)), seen, d_rx, d_delay);
    d_delay = found.delay;
    for (int r = 0; r < d_rx; ++r) {
        d_known.matched.scale_columns(r * d_tx, d_tx, found.gains[r]);
        d_rho.rescale(r * d_tx, d_tx, found.gains[r]);
    }
}

void adaptive_filter::restart(const measurement& seen)
{
    d_model.forget();
    d_rho = {};
    const int taps = d_dictionary->taps();
    d_known = {matrix(taps, taps, true), matrix(taps, d_rx * d_tx)};
    if (d_align) {
        d_delay = choose_delay(*d_dictionary, d_model, seen);
    }
}

measurement adaptive_filter::aligned(const measurement& seen) const
{
    return {d_align ? d_dictionary->advance(seen.values, d_delay) : seen.values,
            seen.weights,
            seen.elapsed};
}

posterior adaptive_filter::conclude() const
{
    const double noise = d_model.noise_variance();
    if (d_model.empty()) {
        return {d_known.matched, d_known.gram, d_model.profile(), d_delay, rho(), noise};
    }
    matrix covariance = posterior_covariance(d_model.profile(), d_known.gram, noise);
    matrix taps = times(covariance, scaled(1 / noise, d_known.matched));
    return {std::move(taps), std::move(covariance), d_model.profile(), d_delay, rho(), noise};
}

} // namespace gr::mimo::hbkf
