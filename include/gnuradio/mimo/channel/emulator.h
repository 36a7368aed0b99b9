// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/channel/fading.h>
#include <gnuradio/mimo/span.h>

#include <functional>
#include <optional>

namespace gr::mimo::channel {

//! Faults of the receiving hardware. Levels refer to the signal's mean power.
struct impairments {
    double phase_noise = 0; //!< RMS radians that the common phase walks per sample
    double iq_gain_db = 0;  //!< of Q over I
    double iq_phase_deg = 0;
    std::optional<double> dc_db;
    std::vector<double> rx_gains_db; //!< [rx], or empty; they scale the noise too
    std::optional<double> clip_db;   //!< where I and Q clip, above their RMS
    double bad_samples = 0;          //!< the share that become NaN or infinite
};

//! Another transmitter, which arrives from one random direction.
struct interferer {
    double power_db = 0;  //!< while it sends, over the signal's mean power
    double frequency = 0; //!< of its centre, in cycles per sample
    double bandwidth = 0; //!< of its noise, in cycles per sample; zero for a tone
    int duration = 0;     //!< of its bursts in samples; zero if it never pauses
    int interval = 0;     //!< it sends one burst at a random place in each such stretch
};

struct emulator_config : fading_config, impairments {
    std::vector<double> delays{0.0}; //!< [path], in samples
    double cfo = 0;                  //!< cycles per sample
    double sro_ppm = 0;              //!< how much faster the receiver's clock runs
    std::optional<double> snr_db;    //!< no noise if unset
    //! The mean power of one transmit antenna while it sends, on which the noise is based.
    //! If unset it is the mean so far over the samples that are not silent.
    std::optional<double> signal_power;
    std::vector<interferer> interferers;
    //! At each of these output samples the gain of all chains steps by so many dB.
    std::vector<std::pair<std::int64_t, double>> gain_steps;
};

//! A MIMO channel on arrays: fading multipath, then sample-rate offset, carrier offset,
//! interference, noise and impairments.
//!
//! It adds no delay of its own, and the output does not depend on how the input is chunked.
//! The noise variance is tx signal_power / SNR, as for a channel of unit mean power.
class MIMO_API emulator
{
public:
    using gain_listener =
        std::function<void(std::int64_t sample, const std::vector<gr_complex>& gains)>;

    explicit emulator(const emulator_config& config);
    ~emulator();

    //! `listener` hears the true gains [path, rx, tx] at every `interval`-th input sample.
    void listen(std::int64_t interval, gain_listener listener);

    void push(span<const span<const gr_complex>> samples); // [tx][time]
    //! The input has ended, so the output may run to the same instant.
    void finish();
    //! Samples that pull() can give now.
    std::int64_t ready() const;
    void pull(span<const span<gr_complex>> samples); // [rx][time], at most ready()

    void set_snr_db(std::optional<double> snr_db);
    void set_cfo(double cfo);
    void set_doppler(double doppler);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::mimo::channel
