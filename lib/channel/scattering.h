// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/maths.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/random.h>
#include <gnuradio/mimo/span.h>

#include <boost/random/normal_distribution.hpp>

#include <vector>

namespace gr::mimo::channel {

//! Circular Gaussian values of unit variance.
class gaussian_source
{
public:
    explicit gaussian_source(std::uint64_t seed) : d_random(seed) {}

    gr_complex operator()()
    {
        const float real = d_normal(d_random);
        return {real, d_normal(d_random)};
    }

private:
    splitmix64 d_random;
    boost::random::normal_distribution<float> d_normal{0, 0.70710678F};
};

//! Independent Rayleigh processes of unit power.
class scattering
{
public:
    virtual ~scattering() = default;
    //! Moves on by one block, in which the fastest Doppler component turns by `cycles`.
    virtual void advance(double cycles, span<gr_complex> values) = 0;
};

//! h[n] = rho h[n-1] + sqrt(1 - rho^2) u[n], stationary from the start.
class autoregressive_scattering : public scattering
{
public:
    autoregressive_scattering(std::size_t count, double rho, std::uint64_t seed)
        : d_rho(rho),
          d_source(seed),
          d_state(count)
    {
        for (auto& value : d_state) {
            value = d_source();
        }
    }

    void advance(double /*cycles*/, span<gr_complex> values) override
    {
        for (std::size_t i = 0; i < d_state.size(); ++i) {
            d_state[i] = d_rho * d_state[i] +
                         std::sqrt(1 - d_rho * d_rho) * std::complex<double>(d_source());
            values[i] = static_cast<gr_complex>(d_state[i]);
        }
    }

private:
    double d_rho;
    gaussian_source d_source;
    std::vector<std::complex<double>> d_state;
};

//! Clarke's model: equally strong waves with random phases, from all around.
//!
//! Each wave arrives from a random angle within its own share of the half circle. So every single
//! process has nearly the autocorrelation J0, and no two share a frequency.
class jakes_scattering : public scattering
{
public:
    jakes_scattering(std::size_t count, std::uint64_t seed) : d_waves(count * waves)
    {
        splitmix64 random(seed);
        for (std::size_t i = 0; i < d_waves.size(); ++i) {
            d_waves[i].speed =
                turn((static_cast<double>(i % waves) + random.uniform()) / (2 * waves)).real();
            d_waves[i].phasor = turn(random.uniform()) / std::sqrt(double{waves});
        }
    }

    void advance(double cycles, span<gr_complex> values) override
    {
        if (cycles != d_cycles) {
            d_cycles = cycles;
            for (wave& each : d_waves) {
                each.step = turn(cycles * each.speed);
            }
        }
        for (std::size_t i = 0; i < values.size(); ++i) {
            std::complex<double> sum;
            for (wave& each : span<wave>(d_waves).subspan(i * waves, waves)) {
                each.phasor *= each.step;
                sum += each.phasor;
            }
            values[i] = static_cast<gr_complex>(sum);
        }
    }

private:
    static constexpr std::size_t waves = 32;

    struct wave {
        double speed = 0;
        std::complex<double> phasor;
        std::complex<double> step = 1;
    };

    std::vector<wave> d_waves;
    double d_cycles = 0;
};

} // namespace gr::mimo::channel
