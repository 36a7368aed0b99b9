# SPDX-License-Identifier: GPL-3.0-or-later
"""Power delay profiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arguments import array, real

# fmt: off
# Recommendation ITU-R M.1225. Delays in nanoseconds, then powers in dB.
_ITU = {
    "flat": ([0], [0.0]),
    "pedestrian-a": ([0, 110, 190, 410], [0, -9.7, -19.2, -22.8]),
    "pedestrian-b": ([0, 200, 800, 1200, 2300, 3700], [0, -0.9, -4.9, -8.0, -7.8, -23.9]),
    "vehicular-a": ([0, 310, 710, 1090, 1730, 2510], [0, -1.0, -9.0, -10.0, -15.0, -20.0]),
    "vehicular-b": ([0, 300, 8900, 12900, 17100, 20000], [-2.5, 0, -12.8, -10.0, -25.2, -16.0]),
}

# 3GPP TR 38.901, section 7.7.2. Delays over the delay spread, then powers in dB. Where the first
# two delays are both zero, the first entry is the line of sight.
_TDL = {
    "tdl-a": (
        [0, 0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750, 0.7618, 1.5375, 1.8978, 2.2242,
         2.1718, 2.4942, 2.5119, 3.0582, 4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586],
        [-13.4, 0, -2.2, -4.0, -6.0, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7,
         -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7],
    ),
    "tdl-b": (
        [0, 0.1072, 0.2155, 0.2095, 0.2870, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.5700, 0.5283,
         1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.2790, 4.7834],
        [0, -2.2, -4.0, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3.0, -8.9, -9.0,
         -4.8, -5.7, -7.5, -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3],
    ),
    "tdl-c": (
        [0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560, 0.6584, 0.7935, 0.8213, 0.9336,
         1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
         8.6523],
        [-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1,
         -5.1, -6.8, -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16.0, -15.7, -21.6, -22.8],
    ),
    "tdl-d": (
        [0, 0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708, 12.525],
        [-0.2, -13.5, -18.8, -21.0, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30.0,
         -27.7],
    ),
    "tdl-e": (
        [0, 0, 0.5133, 0.5440, 0.5630, 0.5440, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136,
         5.4524, 12.0034, 20.6519],
        [-0.03, -22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6,
         -20.2, -29.8, -29.2],
    ),
}
# fmt: on

STANDARD_PROFILES = (*_ITU, *_TDL)
MOST_PATHS = 1024


@dataclass(frozen=True)
class Profile:
    """Paths that fade independently. Their powers are scaled to sum to one."""

    delays: Sequence[float]
    """In samples, whole or not."""
    powers_db: Sequence[float]
    rician_k: float = 0.0
    """The first path's steady power over its fading power, as a plain ratio."""
    line_of_sight_doppler: float = 0.0
    """The Doppler shift of that steady part, as a share of the largest."""

    def __post_init__(self) -> None:
        delays = array("delays", self.delays, float, path=None)
        powers = array("powers_db", self.powers_db, float, path=len(delays))
        if not 1 <= len(delays) <= MOST_PATHS:
            raise ValueError(f"delays has {len(delays)} paths, but must have 1 to {MOST_PATHS}")
        object.__setattr__(self, "delays", tuple(real("delays", d, 0, 1e6) for d in delays))
        object.__setattr__(
            self, "powers_db", tuple(real("powers_db", p, -300, 300) for p in powers)
        )
        real("rician_k", self.rician_k, 0, 1e9)
        real("line_of_sight_doppler", self.line_of_sight_doppler, -1, 1)

    @classmethod
    def standard(cls, name: str, sample_rate: float, delay_spread: float = 100e-9) -> "Profile":
        """One of `STANDARD_PROFILES`. `delay_spread`, in seconds, scales the TDL ones."""
        rate = real("sample_rate", sample_rate, 1, 1e10)
        spread = real("delay_spread", delay_spread, 0, 1e-3)
        if name in _ITU:
            delays, powers = _ITU[name]
            return cls([delay * 1e-9 * rate for delay in delays], powers)
        if name not in _TDL:
            raise ValueError(f"profile={name!r} must be one of {', '.join(STANDARD_PROFILES)}")
        scaled, levels = _TDL[name]
        samples = [delay * spread * rate for delay in scaled]
        if scaled[1] > 0:
            return cls(samples, levels)
        ratio = 10 ** ((levels[0] - levels[1]) / 10)
        first = levels[1] + 10 * np.log10(1 + ratio)
        return cls(samples[1:], [first, *levels[2:]], ratio, line_of_sight_doppler=0.7)

    @property
    def powers(self) -> list[float]:
        """Linear, and summing to one."""
        linear = [10 ** (power / 10) for power in self.powers_db]
        return [power / sum(linear) for power in linear]

    def on_grid(self) -> "Profile":
        """The same paths, each moved to the nearest whole sample."""
        return replace(self, delays=[float(round(delay)) for delay in self.delays])
