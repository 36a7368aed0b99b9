// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/impairments.h"

#include "support/require.h"

#include <algorithm>

namespace gr::mimo::channel {
namespace {

float amplitude(const char* name, double decibels, double widest)
{
    require_range(name, decibels, -widest, widest);
    return static_cast<float>(std::pow(10, decibels / 20));
}

} // namespace

receive_chains::receive_chains(const impairments& faults, int rx, std::uint64_t seed)
    : d_ideal(faults.rx_gains_db.empty() && !faults.dc_db && faults.iq_gain_db == 0 &&
              faults.iq_phase_deg == 0 && !faults.clip_db && faults.bad_samples == 0),
      d_limit(faults.clip_db ? amplitude("clip_db", *faults.clip_db, 100) / std::sqrt(2.0F) : 0),
      d_bad_share(faults.bad_samples),
      d_random(seed)
{
    require_range("iq_phase_deg", faults.iq_phase_deg, -45.0, 45.0);
    require_range("bad_samples", faults.bad_samples, 0.0, 1.0);
    require_range("phase_noise", faults.phase_noise, 0.0, 1.0);
    require(faults.rx_gains_db.empty() || static_cast<int>(faults.rx_gains_db.size()) == rx,
            "rx_gains_db has ",
            faults.rx_gains_db.size(),
            " values for rx=",
            rx);

    // I stays, and Q becomes gain (Q cos(phase) + I sin(phase)).
    const gr_complex skew = amplitude("iq_gain_db", faults.iq_gain_db, 20) *
                            static_cast<gr_complex>(turn(faults.iq_phase_deg / 360));
    d_direct = (1.0F + skew) / 2.0F;
    d_image = (1.0F - std::conj(skew)) / 2.0F;
    for (int r = 0; r < rx; ++r) {
        const float dc = faults.dc_db ? amplitude("dc_db", *faults.dc_db, 100) : 0;
        d_chains.push_back({dc * static_cast<gr_complex>(turn(d_random.uniform())),
                            faults.rx_gains_db.empty()
                                ? 1
                                : amplitude("rx_gains_db", faults.rx_gains_db[r], 200)});
    }
}

gr_complex receive_chains::apply(int antenna, gr_complex value, float level)
{
    const chain& own = d_chains[antenna];
    value = own.gain * (d_direct * value + d_image * std::conj(value) + level * own.dc);
    if (const float limit = d_limit * level; limit > 0) {
        value = {std::clamp(value.real(), -limit, limit), std::clamp(value.imag(), -limit, limit)};
    }
    if (const double draw = d_bad_share > 0 ? d_random.uniform() : 1; draw < d_bad_share) {
        return draw < d_bad_share / 2 ? std::numeric_limits<float>::quiet_NaN()
                                      : std::numeric_limits<float>::infinity();
    }
    return value;
}

} // namespace gr::mimo::channel
