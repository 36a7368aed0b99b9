// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/hbkf/tracker.h>

#include "estimation/hbkf/adaptive_filter.h"
#include "estimation/hbkf/published_filter.h"
#include "support/maths.h"
#include "support/require.h"

#include <numeric>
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
    const int parts = static_cast<int>(seen.weights.size()) > carriers ? seen.tx : 1;
    measurement result{matrix(carriers, pairs),
                       scratch<double>(static_cast<std::size_t>(parts) * carriers),
                       seen.elapsed};
    double* real = result.values.real();
    double* imag = result.values.imag();
    const std::size_t height = result.values.height();
    for (int k = 0; k < carriers; ++k) {
        const auto values = span<const gr_complex>(seen.values).subspan(k * pairs, pairs);
        for (int part = 0; part < parts; ++part) {
            const float weight = seen.weights.empty() ? 1.0F : seen.weights[k * parts + part];
            bool usable = weight > 0 && std::isfinite(weight);
            for (int pair = part; pair < pairs; pair += parts) {
                usable = usable && is_usable(values[pair]);
            }
            for (int pair = part; usable && pair < pairs; pair += parts) {
                real[pair * height + k] = values[pair].real();
                imag[pair * height + k] = values[pair].imag();
            }
            result.weights[part * carriers + k] = usable ? weight : 0;
        }
    }
    if (trace_product(result.values, result.values) == 0) {
        std::fill(result.weights.begin(), result.weights.end(), 0);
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

//! Adds the errors that the covariance does not know of.
void complete_variance(const posterior& state,
                       const dictionary& atoms,
                       int first_tap,
                       estimate& result)
{
    result.stray_delay.reset();
    if (state.stray_power == 0 && state.jump_error.gain == 0) {
        return;
    }
    const std::size_t pairs = result.response.size() / result.variance.size();
    double modelled = 0;
    for (int k = 0; k < atoms.carriers(); ++k) {
        modelled +=
            double{result.variance[wrap(atoms.bin(k), atoms.fft_size())]} / atoms.carriers();
    }
    if (state.stray_power > std::max(modelled, 0.01 * state.profile.sum())) {
        result.stray_delay = first_tap + state.stray_tap + state.delay;
    }
    for (int bin = 0; bin < atoms.fft_size(); ++bin) {
        const span<const gr_complex> own(&result.response[bin * pairs], pairs);
        const auto& [gain, slope, middle] = state.jump_error;
        const double relative =
            gain + slope * std::pow(signed_bin(bin, atoms.fft_size()) - middle, 2);
        const double power =
            std::accumulate(own.begin(), own.end(), 0.0, [](double sum, complex value) {
                return sum + std::norm(value);
            });
        result.variance[bin] +=
            static_cast<float>(state.stray_power + relative * power / static_cast<double>(pairs));
    }
}

void describe(const posterior& state, const dictionary& atoms, int first_tap, estimate& result)
{
    store(atoms.impulse_response(state.taps), result.taps);
    store(atoms.response(state.taps, state.delay), result.response);
    result.variance.resize(atoms.fft_size());
    atoms.response_variance(state.covariance, result.variance);
    complete_variance(state, atoms, first_tap, result);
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
    const bool for_each_antenna = seen.tx > 1 && seen.weights.size() == carriers * seen.tx;
    require(!for_each_antenna || d_config.method == "default",
            "weights for each transmit antenna need the default method");
    require(seen.weights.empty() || seen.weights.size() == carriers || for_each_antenna,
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
            describe(provisional, *d_dictionary, d_config.first_tap, d_estimate);
            redetect(d_estimate, d_revised);
            check(d_revised);
            return to_measurement(d_revised);
        };
    }
    describe(d_filter->update(to_measurement(seen), remeasure),
             *d_dictionary,
             d_config.first_tap,
             d_estimate);
    return d_estimate;
}

void tracker::preview(const observation& seen, estimate& result) const
{
    check(seen);
    const auto trial = d_filter ? d_filter->clone() : make_filter(seen);
    describe(trial->update(to_measurement(seen), {}), *d_dictionary, d_config.first_tap, result);
}

void tracker::exchange(archive& state)
{
    bool started = d_filter != nullptr;
    state(started, d_rx, d_tx);
    if (state.restoring()) {
        d_filter = started ? make_filter({d_rx, d_tx, {}, {}}) : nullptr;
    }
    if (started) {
        d_filter->exchange(state);
    }
    state(d_estimate.taps, d_estimate.response, d_estimate.variance, d_estimate.profile);
    state(d_estimate.delay, d_estimate.rho, d_estimate.noise_variance);
}

std::vector<double> tracker::save() const
{
    archive state;
    tracker(*this).exchange(state);
    return state.finish();
}

void tracker::restore(span<const double> saved)
{
    archive state(saved);
    tracker restored(*this);
    restored.exchange(state);
    state.finish();
    d_filter = std::move(restored.d_filter);
    d_rx = restored.d_rx;
    d_tx = restored.d_tx;
    d_estimate = restored.d_estimate;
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
