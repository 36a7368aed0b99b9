// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/adaptive_filter.h"

#include "estimation/hbkf/inversion.h"

namespace gr::mimo::hbkf {
namespace {

//! The columns of one transmit antenna, out of [rx, tx].
matrix columns_of(const matrix& pairs, int antenna, int tx)
{
    matrix own(pairs.rows(), pairs.cols() / tx);
    for (int r = 0; r < own.cols(); ++r) {
        for (int row = 0; row < own.rows(); ++row) {
            own.set(row, r, pairs(row, r * tx + antenna));
        }
    }
    return own;
}

bool observed(const measurement& seen)
{
    return *std::max_element(seen.weights.begin(), seen.weights.end()) > 0;
}

} // namespace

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
      d_known{information{matrix(config.taps, config.taps, true), matrix(config.taps, rx * tx)}},
      d_watch(config.watch_strays ? std::optional(stray_watch()) : std::nullopt)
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
    posterior result = conclude();
    if (d_watch && !d_model.empty()) {
        audit(aligned(seen), result);
    }
    return result;
}

void adaptive_filter::exchange(archive& state)
{
    d_model.exchange(state);
    d_rho.exchange(state, *d_dictionary);
    d_known.resize(state.size(d_known.size()));
    for (information& known : d_known) {
        state(known.gram, known.matched);
    }
    d_jumps.exchange(state);
    if (d_watch) {
        d_watch->exchange(state);
    }
    state(d_unseen, d_delay);
}

void adaptive_filter::absorb(const measurement& seen)
{
    const int carriers = d_dictionary->carriers();
    const bool apart = static_cast<int>(seen.weights.size()) > carriers;
    if (!apart && d_known.size() == 1) {
        absorb_parts({&seen, 1});
        return;
    }
    if (d_known.size() == 1) {
        const information whole = std::move(d_known[0]);
        d_known.clear();
        for (int t = 0; t < d_tx; ++t) {
            d_known.push_back({whole.gram, columns_of(whole.matched, t, d_tx)});
        }
        d_rho = {};
    }
    scratch<measurement> parts;
    for (int t = 0; t < d_tx; ++t) {
        const auto first = seen.weights.begin() + (apart ? t * carriers : 0);
        parts.push_back(
            {columns_of(seen.values, t, d_tx), {first, first + carriers}, seen.elapsed});
    }
    absorb_parts(parts);
}

void adaptive_filter::absorb_parts(span<const measurement> parts)
{
    const double elapsed = parts[0].elapsed;
    d_unseen += elapsed;
    d_jump_error = {};
    const auto* first = std::find_if(parts.begin(), parts.end(), observed);
    if (first != parts.end()) {
        if (d_model.empty()) {
            restart(*first);
        } else if (const int shift = d_align ? better_place() : 0; shift != 0) {
            restart(*first, d_delay + shift);
        } else if (d_align) {
            follow_jump(parts);
        }
    }

    scratch<measurement> present;
    scratch<projection> projections(parts.size());
    for (const measurement& seen : parts) {
        present.push_back(aligned(seen));
        if (!observed(seen)) {
            continue;
        }
        projection& reduced = projections[present.size() - 1] = d_model.project(present.back());
        if (&seen == first && !d_model.empty() && d_model.contradicts(reduced)) {
            restart(seen);
            present.back() = aligned(seen);
            reduced = d_model.project(present.back());
        }
        d_model.learn(reduced);
        if (!d_given_rho) {
            d_rho.learn(reduced, static_cast<int>(&seen - parts.data()), d_model, d_unseen);
        }
        if (d_watch) {
            d_watch->learn(*d_dictionary, present.back(), reduced);
        }
        d_unseen = 0;
    }

    for (std::size_t part = 0; part < parts.size(); ++part) {
        information& known = d_known[part];
        known = predict(known, std::pow(rho(), elapsed));
        const measurement& seen = present[part];
        if (observed(seen) &&
            std::equal(seen.weights.begin() + 1, seen.weights.end(), seen.weights.begin())) {
            // As with pilots or QPSK. The projection has then done most of the work.
            const projection& reduced = projections[part];
            accumulate(known.gram, reduced.space->gram, seen.weights[0]);
            accumulate(
                known.matched, times(reduced.space->matcher, reduced.values), seen.weights[0]);
        } else if (observed(seen)) {
            accumulate(known.gram, d_dictionary->gram(seen.weights));
            accumulate(known.matched, d_dictionary->match(seen.values, seen.weights));
        }
    }
}

information adaptive_filter::predict(const information& known, double correlation) const
{
    // A stationary AR(1) process reads the same backwards: h[n-1] = rho h[n] + innovation, of
    // covariance Q. So J' = rho^2 (I + J Q)^-1 J and b' = rho (I + J Q)^-1 b. They are computed
    // from A = (I + sqrt(Q) J sqrt(Q))^-1, which does not cancel at high SNR.
    const double renewed = 1 - correlation * correlation;
    if (renewed < 1e-9 || d_model.empty() || known.gram(0, 0) == 0.0) {
        return known;
    }
    const real_vector spread = (renewed / d_model.noise_variance() * d_model.profile()).sqrt();
    const real_vector back = correlation / spread;
    matrix inverse = ridge_inverse(scaled(spread, known.gram, spread), 1);

    information next;
    next.matched = scaled(back, times(inverse, scaled(spread, known.matched, {})), {});
    inverse.add_to_diagonal(-1);
    next.gram = scaled(back, inverse, back, -1);
    return next;
}

void adaptive_filter::follow_jump(span<const measurement> parts)
{
    // Jumps that went unnoticed would teach a low rho, which would hide the next ones.
    constexpr double least_rho = 0.8;
    const double assumed = d_given_rho ? *d_given_rho : std::max(rho(), least_rho);
    scratch<information> predicted;
    for (const information& known : d_known) {
        predicted.push_back(predict(known, std::pow(assumed, parts[0].elapsed)));
    }
    const jump found = d_jumps.fit(*d_dictionary, d_model, predicted, parts, d_rx, d_delay);
    d_delay = found.delay;
    d_jump_error = found.error;
    const int each = d_known[0].matched.cols() / d_rx;
    for (int r = 0; r < d_rx; ++r) {
        for (information& known : d_known) {
            known.matched.scale_columns(r * each, each, found.gains[r]);
        }
        d_rho.rescale(r * each, each, found.gains[r]);
    }
}

void adaptive_filter::restart(const measurement& seen, std::optional<double> delay)
{
    d_model.forget();
    d_rho = {};
    d_jump_error = {};
    if (d_watch) {
        d_watch.emplace();
    }
    const int taps = d_dictionary->taps();
    for (information& known : d_known) {
        known = {matrix(taps, taps, true), matrix(taps, known.matched.cols())};
    }
    if (d_known.size() > 1) { // each antenna's pilots are sparser than the tracker's carriers
        d_model.trust(d_dictionary->find_alias_period(seen.weights));
    }
    if (d_align) {
        d_delay = delay ? *delay : choose_delay(*d_dictionary, d_model, seen);
    }
}

measurement adaptive_filter::aligned(const measurement& seen) const
{
    return {d_align ? d_dictionary->advance(seen.values, d_delay) : seen.values,
            seen.weights,
            seen.elapsed};
}

std::optional<stray_watch::stray> adaptive_filter::found_stray() const
{
    return d_watch ? d_watch->found(*d_dictionary) : std::nullopt;
}

//! How far to move the taps so that they take in a stray path, if they lose less than they gain.
int adaptive_filter::better_place() const
{
    const auto stray = found_stray();
    if (!stray) {
        return 0;
    }
    const int taps = d_dictionary->taps();
    const int margin = leading_taps(*d_dictionary) + 1;
    const int shift = stray->tap < 0 ? stray->tap - margin : stray->tap - (taps - 1) + margin;
    const int lost = std::min(std::abs(shift), taps);
    const real_vector& profile = d_model.profile();
    const double lost_power = shift < 0 ? profile.tail(lost).sum() : profile.head(lost).sum();
    return lost_power < stray->power ? shift : 0;
}

//! Corrects the error that the model claims by what the measurements show.
void adaptive_filter::audit(const measurement& seen, posterior& result) const
{
    // Stein's unbiased estimate of each tap's risk knows that empty taps are empty, and that the
    // profile was fitted to the same noise.
    const real_vector errors = result.covariance.diagonal();
    const auto pairs = static_cast<double>(result.taps.cols());
    const real_vector shares = (1 - errors / result.profile).max(1e-6);
    const real_vector noises = errors / shares;
    const real_vector energies = row_products(result.taps, result.taps) / pairs / shares.square();
    const real_vector fitted = (result.profile > 1.5 * result.profile.minCoeff()).cast<double>();
    const double risk =
        ((1 - shares).square() * energies * (1 + 2 * fitted / pairs) + (2 * shares - 1) * noises)
            .sum();
    // The taps are not independent, and the hurdle damps the fit. This factor was measured.
    const double damping = 1 - 0.3 / std::pow(pairs, 0.7);
    if (const double ratio = risk / errors.sum(); std::isfinite(ratio)) {
        // A profile that has seen many independent fades needs no correction.
        const double fades = d_model.blocks() * pairs * (1 - result.rho * result.rho);
        const double factor =
            std::pow(damping * std::clamp(ratio, 0.4, 2.2), 1 / (1 + fades * fades / 4));
        result.covariance = scaled(factor, result.covariance);
    }

    if (const auto stray = found_stray()) {
        matrix residual = seen.values;
        accumulate(residual, times(d_dictionary->responses(), result.taps), -1);
        const int parts = static_cast<int>(seen.weights.size()) / residual.rows();
        double energy = 0;
        double count = 1e-9;
        for (int pair = 0; pair < residual.cols(); ++pair) {
            for (int k = 0; k < residual.rows(); ++k) {
                const bool counts = seen.weights[pair % parts * residual.rows() + k] > 0;
                energy += counts ? std::norm(residual(k, pair)) : 0;
                count += counts ? 1 : 0;
            }
        }
        result.stray_power =
            std::max(stray->power, energy / count - stray->noise * (1 + 1 / std::sqrt(count)));
        result.stray_tap = stray->tap;
    }
}

posterior adaptive_filter::conclude() const
{
    const double noise = d_model.noise_variance();
    const int taps = d_dictionary->taps();
    posterior result{{}, {}, d_model.profile(), d_delay, rho(), noise, d_jump_error};

    if (d_known.size() == 1 && !d_model.empty()) {
        result.covariance = posterior_covariance(d_model.profile(), d_known[0].gram, noise);
        result.taps = times(result.covariance, scaled(1 / noise, d_known[0].matched));
        return result;
    }
    result.taps = matrix(taps, d_rx * d_tx);
    result.covariance = matrix(taps, taps);
    for (int t = 0; t < d_tx && !d_model.empty(); ++t) {
        const matrix covariance = posterior_covariance(d_model.profile(), d_known[t].gram, noise);
        const matrix own = times(covariance, scaled(1 / noise, d_known[t].matched));
        accumulate(result.covariance, covariance, 1.0 / d_tx);
        for (int r = 0; r < d_rx; ++r) {
            for (int tap = 0; tap < taps; ++tap) {
                result.taps.set(tap, r * d_tx + t, own(tap, r));
            }
        }
    }
    return result;
}

} // namespace gr::mimo::hbkf
