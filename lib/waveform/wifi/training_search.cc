// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/wifi/training_search.h"

#include "sync/burst_fit.h"
#include "sync/whitening.h"
#include "waveform/wifi/carriers.h"

#include <numeric>

namespace gr::mimo::wifi {
namespace {

constexpr int short_period = 16;
//! The first stage takes two of those for one, so that five of its periods are the whole field.
constexpr int long_period = 2 * short_period;
constexpr sync::preamble::sign_list same_signs{1, 1, 1, 1, 1};
//! They cover the long training field, and end before any other burst could begin.
constexpr int settling_periods = 7;

//! At an SNR of -3 dB the first stage errs by up to so many samples.
constexpr int search_reach = 36;
//! The delays that count together: a room's echoes and the cyclic shifts.
constexpr int cluster = 12;
constexpr int search_lags = 2 * search_reach + cluster;
constexpr int field_length = 2 * fft_size;
constexpr int searched_length = search_lags + field_length;
//! The field explains 1.2 SNR / (1 + SNR) of the power. Noise on one antenna gives zero, and this
//! is six of its standard deviations.
constexpr double least_likeness = 0.23;
//! A narrow signal, and the field's own mirror image, give a quarter of the share that repeats. A
//! burst gives all of it.
constexpr double least_likeness_share = 0.6;
constexpr double clear_likeness_share = 0.9;
constexpr double certain_likeness = 0.45;
//! Both grow for a signal that fills less of the band, since chance then gives more. A clear burst
//! passes this.
constexpr double highest_hurdle = 0.8;
//! A path is strong if it has this share of the strongest.
constexpr float strong_path = 0.25F;

//! The samples of each training field that are equal to those a symbol later, whatever the echoes.
struct repeating_part {
    int first;
    int count;
};
constexpr repeating_part in_short_field{24, 68};
constexpr repeating_part in_long_field{176, 76};
//! An amplifier or an oscillator may still settle during the short field. That then has so many
//! times the long one's noise.
constexpr double unsettled = 2;

//! Sums over the pairs of a repeating part, without DC.
struct pair_sums {
    std::complex<double> product; //!< late conj(early)
    double energy = 0;            //!< of both
    double count = 0;

    double noise(std::complex<double> rotation) const
    {
        return std::max(energy - 2 * (product * std::conj(rotation)).real(), 0.0) / (2 * count);
    }
    void add(const pair_sums& more)
    {
        product += more.product;
        energy += more.energy;
        count += more.count;
    }
};

raw_scratch<gr_complex>
centred(const sample_buffer& buffer, int antenna, std::int64_t first, int count, gr_complex dc)
{
    raw_scratch<gr_complex> values(count);
    const span<const gr_complex> samples = buffer.read(antenna, first, count);
    std::transform(
        samples.begin(), samples.end(), values.data(), [=](gr_complex x) { return x - dc; });
    return values;
}

//! The short field has nothing within four carriers of DC, and the window keeps that so with any
//! carrier offset.
gr_complex short_field_dc(const sample_buffer& buffer, int antenna, std::int64_t start)
{
    static const auto window = [] {
        std::array<gr_complex, field_length> weights;
        for (int n = 0; n < field_length; ++n) {
            weights[n] =
                static_cast<float>(1 - turn((n + 0.5) / field_length).real()) / field_length;
        }
        return weights;
    }();
    return inner(buffer.read(antenna, start + in_short_field.first, field_length), window);
}

//! The samples for each independent one, of a signal of unit power.
double narrowness(span<const gr_complex> signal)
{
    constexpr std::size_t lags = 4;
    const std::size_t count = signal.size() - lags;
    double sum = 1;
    for (std::size_t lag = 1; lag <= lags; ++lag) {
        sum += 2 * std::norm(inner(signal.subspan(lag, count), signal.subspan(0, count)) /
                             static_cast<float>(count));
    }
    return sum;
}

pair_sums sum_pairs(const sample_buffer& buffer,
                    int antenna,
                    std::int64_t start,
                    repeating_part part,
                    gr_complex dc)
{
    const auto early = centred(buffer, antenna, start + part.first, part.count, dc);
    const auto late = centred(buffer, antenna, start + part.first + fft_size, part.count, dc);
    return {inner(late, early),
            double{inner(early, early).real()} + inner(late, late).real(),
            1.0 * part.count};
}

void fit_antennas(const sample_buffer& buffer, sync::burst& found)
{
    // Noise alone passes for DC in one of e^this chains. The window has 85 independent samples.
    constexpr double least_dc_share = 5.0 / 85;
    const std::complex<double> coarse = turn(found.cfo * fft_size);
    scratch<pair_sums> antennas;
    std::complex<double> weighted;
    found.chains.assign(buffer.streams(), {});
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const gr_complex dc = short_field_dc(buffer, antenna, found.start);
        pair_sums sums = sum_pairs(buffer, antenna, found.start, in_long_field, dc);
        const pair_sums earlier = sum_pairs(buffer, antenna, found.start, in_short_field, dc);
        const std::complex<double> own = std::polar(1.0, std::arg(sums.product));
        if (earlier.noise(own) < unsettled * sums.noise(own)) {
            sums.add(earlier);
        }
        const double noise = sums.noise(std::polar(1.0, std::arg(sums.product))) +
                             sums.energy / (2 * sums.count * sync::highest_useful_snr);
        weighted += sums.product * std::abs(sums.product) / (noise * sums.energy + 1e-300);
        found.chains[antenna].dc = std::norm(dc) > least_dc_share * noise ? dc : 0;
        antennas.push_back(sums);
    }
    found.cfo += std::arg(weighted * std::conj(coarse)) / (two_pi * fft_size);
    double information = 1e-3;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        sync::chain_level& level = found.chains[antenna];
        const double power = antennas[antenna].energy / (2 * antennas[antenna].count);
        level.noise = antennas[antenna].noise(turn(found.cfo * fft_size));
        if (power > 1e-12 * std::norm(level.dc)) {
            level.signal = std::max(power - level.noise, 1e-3 * level.noise);
            const double snr = level.signal / (level.noise + 1e-6 * level.signal);
            information += antennas[antenna].count * snr / (1 + 0.5 / snr);
        }
    }
    found.cfo_variance = 1 / (information * std::pow(two_pi * fft_size, 2));
}

small_matrix pair_disturbance(const sample_buffer& buffer, const sync::burst& found)
{
    const auto [first, count] = in_long_field;
    scratch<gr_complex> errors;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const gr_complex dc = found.chains[antenna].dc;
        auto late = centred(buffer, antenna, found.start + first + fft_size, count, dc);
        add_scaled(centred(buffer, antenna, found.start + first, count, dc),
                   -static_cast<gr_complex>(turn(found.cfo * fft_size)),
                   0,
                   0,
                   late);
        errors.insert(errors.end(), late.data(), late.data() + count);
    }
    return sync::scatter_of(errors, buffer.streams()) / (2.0 * count);
}

//! The long training symbol, scaled for its matched filter.
struct matched_filter {
    std::array<float, fft_size> real;
    std::array<float, fft_size> imag;
};

const matched_filter& long_training_filter()
{
    static const matched_filter filter = [] {
        const std::vector<int>& bins = bins_of(standard::legacy);
        matched_filter taps{};
        for (int n = 0; n < fft_size; ++n) {
            gr_complex sum;
            for (const int bin : bins) {
                sum += long_training(bin) * static_cast<gr_complex>(turn(1.0 * bin * n / fft_size));
            }
            sum /= std::sqrt(static_cast<float>(bins.size())) * fft_size;
            taps.real[n] = sum.real();
            taps.imag[n] = sum.imag();
        }
        return taps;
    }();
    return filter;
}

} // namespace

training_search::training_search(int rx)
    : repetition_search(long_period, same_signs, settling_periods, rx)
{
}

sync::burst_shape training_search::shape() const
{
    constexpr double short_field_share = 0.1; // half of what its twelve lines cover
    return {signal_start,
            long_period,
            long_prefix,
            (bins_of(standard::ht).back() + 0.5) / fft_size,
            false,
            short_field_share};
}

training_search::likeness training_search::compare(span<const gr_complex> mixed, bool mirrored)
{
    const std::size_t antennas = mixed.size() / searched_length;
    std::array<std::array<float, search_lags>, max_antennas> own{};
    std::array<float, search_lags> all{};
    for (std::size_t antenna = 0; antenna < antennas; ++antenna) {
        const span<const gr_complex> samples =
            mixed.subspan(antenna * searched_length, searched_length);
        std::array<gr_complex, search_lags + fft_size> matched{};
        std::array<gr_complex, search_lags + fft_size> across{};
        add_filtered(samples, long_training_filter().real, matched);
        add_filtered(samples, long_training_filter().imag, across);
        add_scaled(across, {0, mirrored ? 1.0F : -1.0F}, 0, 0, matched);
        // Both of its symbols must match, since the streams' training has one that would.
        for (int lag = 0; lag < search_lags; ++lag) {
            own[antenna][lag] = (matched[lag] * std::conj(matched[lag + fft_size])).real();
            all[lag] += own[antenna][lag];
        }
    }
    const auto sum_from = [](const auto& powers, int lag) {
        return std::reduce(&powers[lag], &powers[lag] + cluster);
    };
    int first = 0;
    float most = sum_from(all, 0);
    for (int lag = 1; lag + cluster <= search_lags; ++lag) {
        if (const float sum = sum_from(all, lag); sum > most) {
            most = sum;
            first = lag;
        }
    }
    likeness result{most / static_cast<double>(antennas), false, false, first};
    for (std::size_t antenna = 0; antenna < antennas; ++antenna) {
        const double chance = narrowness(mixed.subspan(antenna * searched_length, searched_length));
        const auto exceeds = [&](double least) {
            return sum_from(own[antenna], first) > std::min(least * chance, highest_hurdle);
        };
        result.likely = result.likely || exceeds(least_likeness);
        result.certain = result.certain || exceeds(certain_likeness);
    }
    const float strongest = *std::max_element(&all[first], &all[first] + cluster);
    while (all[result.lag] < std::min(strong_path * strongest, strongest)) {
        ++result.lag;
    }
    return result;
}

std::optional<sync::burst> training_search::match(const sample_buffer& buffer,
                                                  const sync::repetition& peak)
{
    // From one short period to the next, the field tells offsets apart that the first stage cannot.
    std::array<gr_complex, max_antennas> dcs{};
    std::complex<double> step;
    double repeating = 0;
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        dcs[antenna] = short_field_dc(buffer, antenna, peak.start);
        const auto samples =
            centred(buffer, antenna, peak.start + short_period, field_length, dcs[antenna]);
        const span<const gr_complex> early(samples.data(), field_length - short_period);
        const span<const gr_complex> late(&samples[short_period], early.size());
        const auto own =
            std::complex<double>(inner(late, early)) /
            (std::sqrt(double{inner(early, early).real()} * inner(late, late).real()) + 1e-300);
        step += own * std::abs(own);
        repeating += std::abs(own) / buffer.streams();
    }
    sync::burst found;
    found.strength = peak.strength;
    found.cfo = peak.rotation / long_period;
    if ((step * turn(-found.cfo * short_period)).real() < 0) {
        found.cfo -= std::copysign(1.0 / long_period, found.cfo);
    }

    const std::int64_t first = peak.start + long_training_start - search_reach;
    raw_scratch<gr_complex> phasors(searched_length);
    raw_scratch<gr_complex> mixed(std::size_t{searched_length} * buffer.streams());
    fill_phasors(phasors, 0, -found.cfo);
    for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
        const span<gr_complex> own(&mixed[std::size_t{searched_length} * antenna], searched_length);
        mix(buffer.read(antenna, first, searched_length), dcs[antenna], phasors, own);
        const float power = inner(own, own).real() / searched_length;
        scale_and_limit(own, std::isnormal(power) ? 1 / std::sqrt(power) : 0, searched_length);
    }
    likeness seen = compare(mixed, false);
    if (seen.mean < clear_likeness_share * repeating) {
        const likeness other = compare(mixed, true);
        found.mirrored = other.mean > seen.mean;
        seen = found.mirrored ? other : seen;
    }
    if (!seen.likely || seen.mean < least_likeness_share * repeating) {
        return std::nullopt;
    }
    found.start = peak.start - search_reach + seen.lag;
    found.certain = seen.certain;
    return found;
}

void training_search::fit(const sample_buffer& buffer, sync::burst& found) const
{
    sync::fit_burst(
        buffer,
        signal_start,
        found,
        [&](const sample_buffer& samples) { fit_antennas(samples, found); },
        [&] { return pair_disturbance(buffer, found); });
}

} // namespace gr::mimo::wifi
