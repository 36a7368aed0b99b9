// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/diagnosis.h"

#include "coding/modes.h"
#include "detection/capacity.h"

namespace gr::mimo {
namespace {

struct cause_entry {
    const char* name;
    const char* remedy;
};

//! In the order of loss_cause.
constexpr std::array<cause_entry, 15> causes{{
    {"weak",
     "The SNR is too low for this mode. Raise the gain, or choose a smaller constellation or a "
     "lower code rate."},
    {"rank",
     "The channel cannot separate the streams. Check each antenna's cable, move the antennas "
     "apart, or send fewer streams."},
    {"distortion",
     "Distortion exceeds the noise, as from an overdriven amplifier or IQ imbalance. Lower the "
     "transmit gain until snr_db is highest."},
    {"clipping", "The receiver's input clips. Lower the receive gain."},
    {"echoes",
     "Echoes lie beyond the cyclic prefix, or beyond a single carrier's equaliser. Use OFDM with "
     "a longer cyclic prefix, or lower the sample rate."},
    {"interference",
     "Another transmitter or a spur disturbs the link. Change the frequency, or add a receive "
     "antenna."},
    {"unsteady",
     "The signal changed within the frame, as by fast fading, phase "
     "noise or a collision. Send shorter frames, or choose a slower mode."},
    {"underrun",
     "The signal pauses within the frame, as when the transmitter underruns, or a radio drops "
     "samples without a report. Lower the sample rate, or give the computers less else to do."},
    {"overflow",
     "The receiving radio overflowed and dropped samples. Lower the sample rate, or add threads."},
    {"cut_short",
     "The input ended, or another frame began, within this one. Record for longer, or see whether "
     "the transmitter restarts or a second one shares the frequency."},
    {"overload",
     "The receiver had fallen behind, and gave this frame less effort. Lower the sample rate, or "
     "add threads."},
    {"mismatch",
     "The preamble is clear, but no header follows it. Give both ends the same link settings."},
    {"version", "The transmitter sends a newer frame format. Update gr-mimo at the receiver."},
    {"estimator",
     "The channel estimator or the detector failed. The entry \"error\" of its stats holds the "
     "reason."},
    {"unsupported",
     "The receiver cannot decode this kind of burst, which the entry \"unsupported\" of its stats "
     "names. A burst of several streams needs as many antennas."},
}};

//! With fewer values than this at the limit, clipping is over 25 dB below a Gaussian signal.
constexpr double harmful_clipping = 0.005;
//! Echoes are to blame if they make up this share of all that counts as noise.
constexpr double harmful_echoes = 0.3;
//! Such a channel leaves its weakest stream 20 dB under the strongest.
constexpr double ill_conditioned = 10;
//! And such a one has lost a stream altogether.
constexpr double singular = 100;

//! The channel of a frame on some carriers, with the noise and distortion that it reports.
class reported_channel
{
public:
    reported_channel(const frame& result, const burst_signs& signs) : d_result(result)
    {
        const std::vector<int>& shape = result.channel.shape;
        if (shape.size() < 2) {
            return;
        }
        const int rx = shape[shape.size() - 2];
        const int tx = shape.back();
        const span<const gr_complex> values(result.channel.values);
        scratch<small_matrix> used;
        const std::size_t bins = values.size() / (rx * tx);
        const std::size_t step = std::max<std::size_t>(bins / 64, 1);
        for (std::size_t bin = 0; bin < bins; bin += step) {
            const small_matrix own = to_matrix(values.subspan(bin * rx * tx, rx * tx), rx, tx);
            if (std::isnormal(own.squaredNorm())) {
                used.push_back(own);
            }
        }
        constexpr std::size_t sampled = stream_capacity::sampled_carriers;
        double power = 0;
        for (std::size_t index = 0; index < sampled && !used.empty(); ++index) {
            d_matrices.push_back(used[(2 * index + 1) * used.size() / (2 * sampled)]);
            power += d_matrices.back().squaredNorm() / (sampled * rx);
        }
        for (small_matrix& each : d_matrices) {
            each *= 1 / std::sqrt(power);
        }
        const double total = signs.occupancy * std::pow(10, -result.snr_db / 10);
        const double hidden =
            hidden_noise(total, signs.occupancy * std::pow(10, -signs.repeated_snr_db / 10));
        d_level = {total - hidden, hidden};
    }

    bool empty() const { return d_matrices.empty(); }
    bool is_distorted() const { return d_level.distortion > d_level.noise; }

    //! With `gain_db` more SNR. An `ideal` channel has the same power, and orthogonal streams.
    stream_capacity capacity(double gain_db, bool ideal) const
    {
        stream_capacity sum(d_result.streams);
        for (const small_matrix& each : d_matrices) {
            small_matrix gram = gram_of(each, d_level) * std::pow(10, gain_db / 10);
            if (ideal) {
                gram = small_matrix::Identity(gram.rows(), gram.rows()) * gram.diagonal().mean();
            }
            sum.add(gram);
        }
        return sum;
    }

    bool carries(double gain_db, bool ideal = false) const
    {
        const double rate = std::min(d_result.load.code_rate, code_rates.back().value());
        return !empty() && capacity(gain_db, ideal).carries(d_result.load.bits, rate);
    }

    //! Whether most carriers have a condition number above `limit`.
    bool is_worse_than(double limit) const
    {
        const auto ill = std::count_if(d_matrices.begin(), d_matrices.end(), [=](const auto& each) {
            return condition_number(each) > limit;
        });
        return d_result.streams > 1 && 2 * static_cast<std::size_t>(ill) > d_matrices.size();
    }

private:
    const frame& d_result;
    scratch<small_matrix> d_matrices; //!< of unit power on each receive antenna
    disturbance d_level{1, 0};
};

//! How far above the SNR at which the LDPC code would just carry it, a frame is seldom lost to
//! noise. The convolutional codes need about 3 dB more than that code, and no code 12 dB more.
double safe_margin_db(const frame& result)
{
    if (result.load.ldpc) {
        return 3;
    }
    return result.load.code_rate < 1 ? 6 : 15;
}

double noise_share(double snr_db)
{
    return 1 / (1 + std::pow(10, snr_db / 10));
}

bool has_harmful_echoes(const frame& result, const burst_signs& signs)
{
    // Two strong paths that the prefix cannot hold both count as noise, but only one as an echo.
    constexpr double most_hidden = 0.15;
    const double noise = std::min(noise_share(result.snr_db),
                                  std::max(noise_share(signs.repeated_snr_db), most_hidden));
    // A change of the channel leaks into the measure of echoes, by up to twice its power.
    return signs.preamble.stray_echoes - 2 * signs.preamble.change > harmful_echoes * noise;
}

loss_cause judge_channel(const frame& result, const burst_signs& signs)
{
    const reported_channel channel(result, signs);
    const double margin_db = safe_margin_db(result);
    const bool carried = channel.carries(-margin_db);
    const bool has_header = result.has_header();
    if (channel.is_worse_than(carried && has_header ? singular : ill_conditioned) &&
        channel.carries(-margin_db, true)) {
        return loss_cause::rank;
    }
    if (!carried) {
        // A change of the channel passes for noise, by this many times its power from one period to
        // the next: over the preamble, and over a single carrier's block.
        const double fading = signs.preamble.change * (channel.is_distorted() ? 100 : 2.5);
        if (fading > noise_share(result.snr_db) / 2) {
            return loss_cause::unsteady;
        }
        return channel.is_distorted() ? loss_cause::distortion : loss_cause::weak;
    }
    if (!has_header) {
        return loss_cause::mismatch;
    }
    return result.effort ? loss_cause::overload : loss_cause::unsteady;
}

} // namespace

const char* cause_name(loss_cause cause)
{
    return causes.at(static_cast<std::size_t>(cause)).name;
}

const char* remedy_for(loss_cause cause)
{
    return causes.at(static_cast<std::size_t>(cause)).remedy;
}

double least_error_db(const frame& result, const burst_signs& signs)
{
    const reported_channel channel(result, signs);
    const stream_capacity capacity = channel.capacity(0, false);
    double error = 1e-10;
    for (int stream = 0; stream < result.streams && !channel.empty(); ++stream) {
        error += 1 / std::max(capacity.linear_snr(stream), 1e-4) / result.streams;
    }
    return 10 * std::log10(error);
}

loss_cause diagnose(const frame& result, const burst_signs& signs)
{
    if (result.status == frame_status::receiver_error) {
        return loss_cause::estimator;
    }
    if (result.status == frame_status::unknown_version) {
        return loss_cause::version;
    }
    if (result.status == frame_status::unsupported) {
        return loss_cause::unsupported;
    }
    if (signs.paused) {
        return loss_cause::underrun;
    }
    if (result.status == frame_status::cut) {
        return loss_cause::cut_short;
    }
    if (result.clipping > harmful_clipping) {
        return loss_cause::clipping;
    }
    if (has_harmful_echoes(result, signs)) {
        return loss_cause::echoes;
    }
    return result.interference_db ? loss_cause::interference : judge_channel(result, signs);
}

} // namespace gr::mimo
