// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/hbkf/tracker.h>

#include "estimation/hbkf/adaptive_filter.h"
#include "estimation/hbkf/published_filter.h"
#include "support/maths.h"
#include "support/require.h"

#include <set>

namespace gr::mimo::hbkf {
namespace {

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
    require_range("taps", config.taps, 1, std::min(config.fft_size, most_taps));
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
    const auto carriers = static_cast<int>(seen.values.size() / pairs);
    measurement result{matrix(carriers, pairs), scratch<double>(carriers), seen.elapsed};
    double* real = result.values.real();
    double* imag = result.values.imag();
    const std::size_t height = result.values.height();
    for (int k = 0; k < carriers; ++k) {
        const float weight = seen.weights.empty() ? 1.0F : seen.weights[k];
        const auto values = span<const gr_complex>(seen.values).subspan(k * pairs, pairs);
        if (weight > 0 && std::isfinite(weight) &&
            std::all_of(
                values.begin(), values.end(), [](gr_complex value) { return is_usable(value); })) {
            for (int pair = 0; pair < pairs; ++pair) {
                real[pair * height + k] = values[pair].real();
                imag[pair * height + k] = values[pair].imag();
            }
            result.weights[k] = weight;
        }
    }
    if (trace_product(result.values, result.values) == 0) {
        result.weights.assign(carriers, 0);
    }
    return result;
}

//! Row by row.
void store(const matrix& values, std::vector<gr_complex>& target)
{
    const std::size_t columns = values.cols();
    target.resize(values.rows() * columns);
    for (std::size_t j = 0; j < columns; ++j) {
        const double* real = values.real(j);
        const double* imag = values.imag(j);
        for (int i = 0; i < values.rows(); ++i) {
            target[i * columns + j] = {static_cast<float>(real[i]), static_cast<float>(imag[i])};
        }
    }
}

void describe(const posterior& state, const dictionary& atoms, estimate& result)
{
    store(atoms.impulse_response(state.taps), result.taps);
    store(atoms.response(state.taps, state.delay), result.response);
    result.variance.resize(atoms.fft_size());
    atoms.response_variance(state.covariance, result.variance);
    result.profile.assign(state.profile.begin(), state.profile.end());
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

std::unique_ptr<filter> tracker::make_filter(const observation& seen) const
{
    if (d_config.method == "published") {
        return std::make_unique<published_filter>(d_config, d_dictionary, seen.rx * seen.tx);
    }
    return std::make_unique<adaptive_filter>(d_config, d_dictionary, seen.rx, seen.tx);
}

const estimate& tracker::update(const observation& seen, const redetection& redetect)
{
    check(seen);
    if (!d_filter) {
        d_rx = seen.rx;
        d_tx = seen.tx;
        d_filter = make_filter(seen);
    }
    remeasurement remeasure;
    if (redetect) {
        d_revised = seen;
        remeasure = [this, &redetect](const posterior& provisional) {
            describe(provisional, *d_dictionary, d_estimate);
            redetect(d_estimate, d_revised);
            check(d_revised);
            return to_measurement(d_revised);
        };
    }
    describe(d_filter->update(to_measurement(seen), remeasure), *d_dictionary, d_estimate);
    return d_estimate;
}

void tracker::preview(const observation& seen, estimate& result) const
{
    check(seen);
    const auto trial = d_filter ? d_filter->clone() : make_filter(seen);
    describe(trial->update(to_measurement(seen), {}), *d_dictionary, result);
}

void tracker::reset()
{
    d_filter.reset();
    static const estimate nothing;
    d_estimate = nothing; // a copy keeps the vectors' memory
}

void tracker::reset(double noise_variance)
{
    check_noise_variance(noise_variance);
    d_config.noise_variance = noise_variance;
    reset();
}

} // namespace gr::mimo::hbkf
