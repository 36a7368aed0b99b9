// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/hbkf/tracker.h>

#include "hbkf/adaptive_filter.h"
#include "hbkf/published_filter.h"
#include "support/maths.h"
#include "support/require.h"

#include <set>

namespace gr::mimo::hbkf {
namespace {

using interleaved = Eigen::Matrix<gr_complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

void check_noise_variance(double value)
{
    require(value > 0 && std::isfinite(value),
            "noise_variance=",
            value,
            " must be positive, or None to learn it");
}

void check_carriers(const std::vector<int>& carriers, int fft_size)
{
    require(!carriers.empty(), "carriers is empty: list the FFT bins that are observed");
    std::set<int> bins;
    for (const int carrier : carriers) {
        require(carrier >= -fft_size / 2 && carrier < fft_size,
                "carriers holds ",
                carrier,
                ": with fft_size=",
                fft_size,
                " the bins are from ",
                -fft_size / 2,
                " to ",
                fft_size - 1);
        require(
            bins.insert(wrap(carrier, fft_size)).second, "carriers names bin ", carrier, " twice");
    }
}

tracker_config checked(const tracker_config& config)
{
    require_range("fft_size", config.fft_size, 2, 8192);
    require(config.taps <= config.fft_size,
            "taps=",
            config.taps,
            " exceeds fft_size=",
            config.fft_size,
            ": track fewer taps");
    require_range("taps", config.taps, 1, std::min(config.fft_size, 512));
    require_range("first_tap", config.first_tap, -config.fft_size, config.fft_size);
    check_carriers(config.carriers, config.fft_size);
    if (config.rho) {
        require_range("rho", *config.rho, 0.0, 1.0);
    }
    if (config.noise_variance) {
        check_noise_variance(*config.noise_variance);
    }
    require_choice("initialisation", config.initialisation, {"paper", "conventional"});
    require_range("tolerance", config.tolerance, 0.0, 1.0);
    require_range("max_iterations", config.max_iterations, 1, 10000);
    if (require_choice("method", config.method, {"default", "published"}) == 1) {
        require(config.rho && *config.rho < 1,
                "rho must be given, and below 1, with method='published'");
        require(config.noise_variance.has_value(),
                "noise_variance must be given with method='published'");
        require(!config.align,
                "align=True needs the default method: the published one has no alignment");
    } else {
        require(config.initialisation == "paper",
                "initialisation='",
                config.initialisation,
                "' applies only to method='published'");
    }
    return config;
}

measurement to_measurement(const observation& seen)
{
    const int pairs = seen.rx * seen.tx;
    const auto carriers = static_cast<Eigen::Index>(seen.values.size()) / pairs;
    const Eigen::Map<const interleaved> values(seen.values.data(), carriers, pairs);
    measurement result{matrix::Zero(carriers, pairs), real_vector::Zero(carriers), seen.elapsed};
    for (Eigen::Index k = 0; k < carriers; ++k) {
        const float weight = seen.weights.empty() ? 1.0F : seen.weights[k];
        if (weight > 0 && std::isfinite(weight) && values.row(k).unaryExpr(&is_usable).all()) {
            result.values.row(k) = values.row(k).cast<complex>();
            result.weights[k] = weight;
        }
    }
    if (result.values.squaredNorm() == 0) {
        result.weights.setZero();
    }
    return result;
}

void store(const matrix& values, std::vector<gr_complex>& target)
{
    target.resize(values.size());
    Eigen::Map<interleaved>(target.data(), values.rows(), values.cols()) =
        values.cast<gr_complex>();
}

void store(const real_vector& values, std::vector<float>& target)
{
    target.resize(values.size());
    Eigen::Map<Eigen::VectorXf>(target.data(), values.size()) = values.cast<float>();
}

void describe(const posterior& state, const dictionary& atoms, estimate& result)
{
    store(state.taps, result.taps);
    store(atoms.response(state.taps, state.delay), result.response);
    store(atoms.response_variance(state.covariance), result.variance);
    store(state.profile, result.profile);
    result.delay = state.delay;
    result.rho = state.rho;
    result.noise_variance = state.noise_variance;
}

} // namespace

tracker::tracker(const tracker_config& config)
    : d_config(checked(config)),
      d_dictionary(std::make_shared<dictionary>(
          config.fft_size, config.taps, config.first_tap, config.carriers))
{
}

tracker::tracker(const tracker& other)
    : d_config(other.d_config),
      d_dictionary(other.d_dictionary),
      d_filter(other.d_filter ? other.d_filter->clone() : nullptr),
      d_rx(other.d_rx),
      d_tx(other.d_tx),
      d_estimate(other.d_estimate)
{
}

tracker::~tracker() = default;

void tracker::check(const observation& seen) const
{
    const std::size_t carriers = d_config.carriers.size();
    require(seen.rx > 0 && seen.tx > 0, "observed needs at least one antenna at each end");
    require(seen.values.size() == carriers * seen.rx * seen.tx,
            "observed must be [carrier, rx, tx] with ",
            carriers,
            " carriers");
    require(!d_filter || (seen.rx == d_rx && seen.tx == d_tx),
            "observed has rx=",
            seen.rx,
            " and tx=",
            seen.tx,
            ", but earlier blocks had rx=",
            d_rx,
            " and tx=",
            d_tx,
            ": reset the tracker first");
    require(seen.weights.empty() || seen.weights.size() == carriers,
            "weights has ",
            seen.weights.size(),
            " values for ",
            carriers,
            " carriers");
    for (const float weight : seen.weights) {
        require(!(weight < 0), "weights holds ", weight, ": none may be negative");
    }
    require(seen.elapsed > 0 && std::isfinite(seen.elapsed),
            "elapsed=",
            seen.elapsed,
            " must be positive");
}

const estimate& tracker::update(observation seen, const redetection& redetect)
{
    check(seen);
    if (!d_filter) {
        d_rx = seen.rx;
        d_tx = seen.tx;
        if (d_config.method == "published") {
            d_filter = std::make_unique<published_filter>(d_config, d_dictionary, d_rx * d_tx);
        } else {
            d_filter = std::make_unique<adaptive_filter>(d_config, d_dictionary, d_rx, d_tx);
        }
    }
    remeasurement remeasure;
    if (redetect) {
        remeasure = [&](const posterior& provisional) {
            describe(provisional, *d_dictionary, d_estimate);
            redetect(d_estimate, seen);
            check(seen);
            return to_measurement(seen);
        };
    }
    describe(d_filter->update(to_measurement(seen), remeasure), *d_dictionary, d_estimate);
    return d_estimate;
}

void tracker::reset()
{
    d_filter.reset();
    d_estimate = {};
}

void tracker::reset(double noise_variance)
{
    check_noise_variance(noise_variance);
    d_config.noise_variance = noise_variance;
    reset();
}

} // namespace gr::mimo::hbkf
