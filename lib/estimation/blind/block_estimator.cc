// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blind/block_estimator.h"

#include "detection/sphere.h"
#include "support/maths.h"

#include <algorithm>

namespace gr::mimo::blind {
namespace {

//! Float sums cannot measure noise further below the signal.
constexpr double noise_floor = 1e-5;

small_matrix table_matrix(const layered_moments::table& table, int rows, int columns)
{
    small_matrix matrix(rows, columns);
    for (int i = 0; i < rows; ++i) {
        for (int j = 0; j < columns; ++j) {
            matrix(i, j) = table[i][j];
        }
    }
    return matrix;
}

//! Re trace(A B^H).
double inner(const small_matrix& a, const small_matrix& b)
{
    return a.cwiseProduct(b.conjugate()).sum().real();
}

//! The sum over time of signal `a` of `first` times the conjugate of signal `b` of `second`.
template <typename Sum>
std::complex<Sum> correlation(const planar& first, int a, const planar& second, int b)
{
    const float* a_real = first.row(2 * a);
    const float* a_imag = first.row(2 * a + 1);
    const float* b_real = second.row(2 * b);
    const float* b_imag = second.row(2 * b + 1);
    Sum real = 0;
    Sum imag = 0;
#pragma omp simd reduction(+ : real, imag)
    for (std::size_t n = 0; n < first.stride(); ++n) {
        real += Sum{a_real[n]} * b_real[n] + Sum{a_imag[n]} * b_imag[n];
        imag += Sum{a_imag[n]} * b_real[n] - Sum{a_real[n]} * b_imag[n];
    }
    return {real, imag};
}

} // namespace

gr_complex marker_symbol(int stream, int time, int tx)
{
    return static_cast<gr_complex>(turn(static_cast<double>(stream * time) / tx));
}

block_estimator::block_estimator(const constellation& points, int tx, bool marker)
    : d_points(points),
      d_tx(tx),
      d_marker_length(marker ? tx : 0)
{
}

void block_estimator::load(span<const gr_complex> received, int rx)
{
    const std::size_t length = received.size() / rx;
    d_rx = rx;
    d_data.load(received, rx, d_marker_length, length - d_marker_length);
    double energy = 0;
    for (int r = 0; r < rx; ++r) {
        energy += correlation<double>(d_data, r, d_data, r).real();
    }
    d_scale =
        energy > 1e-60 ? std::sqrt(energy / static_cast<double>(d_data.length() * rx * d_tx)) : 0;
    const auto gain = static_cast<float>(inverse_scale());
    for (float& part : d_data.all()) {
        part *= gain;
    }
    d_scatter.resize(rx, rx);
    d_marker.resize(rx, d_marker_length);
    for (int r = 0; r < rx; ++r) {
        for (int other = 0; other <= r; ++other) {
            d_scatter(r, other) = correlation<double>(d_data, r, d_data, other);
            d_scatter(other, r) = std::conj(d_scatter(r, other));
        }
        for (int n = 0; n < d_marker_length; ++n) {
            // A spike in the marker would throw the whole fit.
            const std::complex<double> value =
                std::complex<double>(received[r * length + n]) * double{gain};
            d_marker(r, n) = std::norm(value) < 1e3 * d_tx ? value : 0;
        }
    }
}

double block_estimator::capacity(double noise, double loss) const
{
    // log det(I + H H^H / (loss noise)), where the samples' covariance is H H^H + noise I.
    small_matrix growth =
        d_scatter / (static_cast<double>(d_data.length()) * loss * std::max(noise, noise_floor));
    growth.diagonal().array() += 1 - 1 / loss;
    return log_determinant(growth) / std::log(2.0);
}

double block_estimator::marker_time(int time) const
{
    return time - d_marker_length - static_cast<double>(d_data.length() - 1) / 2;
}

std::complex<double>
block_estimator::turned_marker(const channel_fit& fit, int stream, int time) const
{
    return turn(static_cast<double>(stream * time) / d_tx +
                fit.rates[stream] * marker_time(time) / two_pi);
}

small_matrix block_estimator::marker_channel() const
{
    small_matrix symbols(d_tx, d_tx);
    for (int i = 0; i < d_tx * d_tx; ++i) {
        symbols(i / d_tx, i % d_tx) = std::conj(marker_symbol(i % d_tx, i / d_tx, d_tx));
    }
    return times(d_marker, symbols) / d_tx;
}

channel_fit block_estimator::start_from(const small_matrix& channel) const
{
    // The inflation must hide no more than a fraction of the distance between points.
    const double step = d_points.step();
    return {channel, 0.1 * step * step * d_tx};
}

layered_input block_estimator::input_for(const channel_fit& fit, const planar* priors)
{
    if (std::all_of(fit.rates.begin(), fit.rates.end(), [](double rate) { return rate == 0; })) {
        return {&d_data, priors, nullptr};
    }
    d_turns.reset(2 * d_tx, d_data.length());
    for (int t = 0; t < d_tx; ++t) {
        // Doubling the filled length each time keeps the work in vector loops.
        d_turns.set(
            t,
            0,
            static_cast<gr_complex>(std::polar(1.0, fit.rates[t] * marker_time(d_marker_length))));
        float* real = d_turns.row(2 * t);
        float* imag = d_turns.row(2 * t + 1);
        std::complex<double> leap = std::polar(1.0, fit.rates[t]);
        for (std::size_t filled = 1; filled < d_turns.stride(); filled *= 2, leap *= leap) {
            const auto factor = static_cast<gr_complex>(leap);
            const std::size_t count = std::min(filled, d_turns.stride() - filled);
#pragma omp simd
            for (std::size_t n = 0; n < count; ++n) {
                real[filled + n] = real[n] * factor.real() - imag[n] * factor.imag();
                imag[filled + n] = real[n] * factor.imag() + imag[n] * factor.real();
            }
        }
    }
    return {&d_data, priors, &d_turns};
}

double block_estimator::marker_misfit(const channel_fit& fit) const
{
    small_matrix symbols(d_tx, d_marker_length);
    for (int i = 0; i < symbols.size(); ++i) {
        symbols(i / d_tx, i % d_tx) = turned_marker(fit, i / d_tx, i % d_tx);
    }
    return (d_marker - times(fit.channel, symbols)).squaredNorm();
}

double block_estimator::marker_noise(const channel_fit& fit) const
{
    return d_marker_length > 0 ? marker_misfit(fit) / (d_rx * d_marker_length)
                               : std::numeric_limits<double>::infinity();
}

void block_estimator::improve(channel_fit& fit,
                              const unknowns& free,
                              const planar* priors,
                              int width)
{
    // A rate of exactly zero would mean that no drift is modelled.
    if (free.drift > 0 && fit.rates[0] == 0) {
        fit.rates[0] = 1e-12;
    }
    const int points = 1 << d_points.bits();
    const linear_model model(fit.channel, fit.noise);
    plan_search(model,
                d_points,
                1,
                std::min(width, static_cast<int>(std::sqrt(most_candidates / points))),
                d_plan);
    const layered_input input = input_for(fit, priors);
    expect_layered(d_plan, input, d_moments, d_means);

    // The part of |y - H s|^2 that the trees leave out is y^H (I - H filter) y.
    const double rest =
        d_scatter.trace().real() - inner(times(fit.channel, model.filter), d_scatter);
    const auto values = static_cast<double>((d_data.length() + d_marker_length) * d_rx);
    fit.log_likelihood = d_moments.log_sum - (rest + marker_misfit(fit)) / model.noise -
                         values * std::log(model.noise);
    maximise(fit, free, input.turns != nullptr);
}

void block_estimator::converge(channel_fit& fit, const unknowns& free, int most_steps, int width)
{
    // EM creeps where the symbols are uncertain. So stretch its steps ever more while the
    // likelihood rises, and fall back on the plain step when it does not.
    constexpr double growth = 1.6;
    constexpr double longest_stretch = 6;
    const double settled = most_steps > most_quick_steps ? 0.1 : 0.5; // a gain in log-likelihood
    double stretch = 1;
    channel_fit ahead = fit;
    for (int step = 0; step < most_steps; ++step) {
        const small_matrix from = ahead.channel;
        improve(ahead, free, nullptr, width);
        const double gain = step == 0 ? 1e9 : ahead.log_likelihood - fit.log_likelihood;
        if (gain < 0 && stretch > 1) {
            ahead = fit;
            stretch = 1;
            continue;
        }
        fit = ahead;
        if (gain < settled) {
            return;
        }
        stretch = step == 0 ? 1 : std::min(growth * stretch, longest_stretch);
        ahead.channel = from + stretch * (ahead.channel - from);
    }
}

void block_estimator::improve_from_bits(channel_fit& fit,
                                        const unknowns& free,
                                        const planar& posteriors)
{
    const auto bits = static_cast<std::size_t>(d_points.bits());
    d_means.reset(2 * d_tx, d_data.length());
    std::array<float, max_antennas> variances{};
    std::array<float, 6> llrs{};
    for (int t = 0; t < d_tx; ++t) {
        for (std::size_t n = 0; n < d_data.length(); ++n) {
            for (std::size_t bit = 0; bit < bits; ++bit) {
                llrs[bit] = posteriors.row(t * bits + bit)[n];
            }
            const soft_symbol symbol = d_points.soften(llrs);
            d_means.set(t, n, symbol.mean);
            variances[t] += symbol.energy - std::norm(symbol.mean);
        }
    }
    sum_moments(fit);
    for (int t = 0; t < d_tx; ++t) {
        d_moments.energy[0][t][t] += variances[t];
    }
    maximise(fit, free, false);
}

void block_estimator::improve_from_symbols(channel_fit& fit,
                                           const unknowns& free,
                                           span<const gr_complex> symbols,
                                           bool timed)
{
    d_means.load(symbols, d_tx, d_marker_length, d_data.length());
    sum_moments(fit, timed);
    maximise(fit, free, timed);
}

void block_estimator::sum_moments(const channel_fit& fit, bool timed)
{
    const bool turning = input_for(fit, nullptr).turns != nullptr;
    for (int t = 0; turning && t < d_tx; ++t) {
        for (std::size_t n = 0; n < d_turns.stride(); ++n) {
            d_turns.set(t, n, d_turns.at(t, n) * d_means.at(t, n));
        }
    }
    const planar& sent = turning ? d_turns : d_means;
    const auto sum = [&](int order, const planar& weighted) {
        for (int t = 0; t < d_tx; ++t) {
            for (int r = 0; r < d_rx; ++r) {
                d_moments.cross[order][r][t] = correlation<float>(d_data, r, weighted, t);
            }
            for (int other = 0; other <= t; ++other) {
                d_moments.energy[order][t][other] = correlation<float>(sent, t, weighted, other);
                d_moments.energy[order][other][t] = std::conj(d_moments.energy[order][t][other]);
            }
        }
    };
    sum(0, sent);
    if (timed) {
        planar weighted = sent;
        const auto first = static_cast<float>(marker_time(d_marker_length));
        for (std::size_t row = 0; row < weighted.rows(); ++row) {
            float* values = weighted.row(row);
#pragma omp simd
            for (int n = 0; n < static_cast<int>(weighted.length()); ++n) {
                values[n] *= first + static_cast<float>(n);
            }
        }
        sum(1, weighted);
    }
}

void block_estimator::maximise(channel_fit& fit, const unknowns& free, bool timed)
{
    small_matrix symbols(d_marker_length, d_tx); // X^H
    for (int i = 0; i < symbols.size(); ++i) {
        symbols(i / d_tx, i % d_tx) = std::conj(turned_marker(fit, i % d_tx, i / d_tx));
    }
    const small_matrix marker_cross = times(d_marker, symbols);
    const small_matrix marker_energy = times(symbols.adjoint(), symbols);
    const small_matrix cross = table_matrix(d_moments.cross[0], d_rx, d_tx) + marker_cross;
    small_matrix energy = table_matrix(d_moments.energy[0], d_tx, d_tx) + marker_energy;
    energy.diagonal().array() += 1e-6;

    // H = (sum y E[x]^H) (sum E[x x^H])^-1
    if (free.channel) {
        fit.channel = times(cross, positive_inverse(energy));
    }
    const auto length = static_cast<double>(d_data.length() + d_marker_length);
    if (free.noise) {
        const double misfit = d_scatter.trace().real() + d_marker.squaredNorm() -
                              2 * inner(fit.channel, cross) +
                              inner(times(fit.channel, energy), fit.channel);
        fit.noise =
            std::max(misfit / (d_rx * (free.channel ? length - d_tx : length)), noise_floor * d_tx);
    }
    if (timed && free.drift > 0) {
        // One Newton step for each stream's rate, from the residual's slope over time.
        const double when = marker_time(0) + (d_marker_length - 1) / 2.0;
        const small_matrix residual =
            table_matrix(d_moments.cross[1], d_rx, d_tx) + when * marker_cross -
            times(fit.channel,
                  table_matrix(d_moments.energy[1], d_tx, d_tx) + when * marker_energy);
        const double pull = fit.noise / (2 * free.drift * free.drift);
        for (int t = 0; t < d_tx; ++t) {
            const double slope = fit.channel.col(t).dot(residual.col(t)).imag();
            const double curvature =
                fit.channel.col(t).squaredNorm() * length * length * length / 12;
            fit.rates[t] += (slope - pull * fit.rates[t]) / (curvature + pull);
        }
    }
}

void block_estimator::erase(planar& llrs) const
{
    const float* first = d_data.row(0);
    const float* end = first + d_data.length();
    for (const float* at = first; (at = std::find(at, end, 0.0F)) != end; ++at) {
        const std::size_t n = at - first;
        bool blank = true;
        for (std::size_t row = 1; row < d_data.rows() && blank; ++row) {
            blank = d_data.row(row)[n] == 0;
        }
        for (std::size_t row = 0; row < llrs.rows() && blank; ++row) {
            llrs.row(row)[n] = 0;
        }
    }
}

planar block_estimator::along(const channel_fit& fit)
{
    const planar* turns = input_for(fit, nullptr).turns;
    planar channel;
    channel.reset(2 * d_rx * d_tx, d_data.length());
    for (int pair = 0; pair < d_rx * d_tx; ++pair) {
        const auto gain = static_cast<gr_complex>(fit.channel(pair / d_tx, pair % d_tx));
        for (std::size_t n = 0; n < d_data.length(); ++n) {
            channel.set(pair, n, turns ? gain * turns->at(pair % d_tx, n) : gain);
        }
    }
    return channel;
}

void block_estimator::detect(const channel_fit& fit, const planar* priors, int width, planar& llrs)
{
    plan_search(linear_model(fit.channel, fit.noise), d_points, d_tx, width, d_plan);
    layered_llrs(d_plan, input_for(fit, priors), llrs);
}

void block_estimator::detect_exactly(const channel_fit& fit,
                                     const planar* priors,
                                     float clip,
                                     planar& llrs)
{
    constexpr long most_nodes = 20000;
    plan_depth_first(linear_model(fit.channel, fit.noise), d_points, d_plan);
    sphere_llrs(d_plan, {&d_data, priors}, clip, most_nodes, llrs);
}

} // namespace gr::mimo::blind
