# SPDX-License-Identifier: GPL-3.0-or-later
"""Other transmitters in an emulated channel."""

from dataclasses import KW_ONLY, asdict, dataclass

from .. import _native
from .._arguments import configure


@dataclass(frozen=True)
class Interferer:
    """A tone or band-limited noise, steady or in bursts, that arrives from one random direction.

    Args:
        power_db: its power while it sends, over the mean power of the signal.
        frequency: its centre in cycles per sample, from -0.5 to 0.5.
        bandwidth: that of its noise in cycles per sample, up to 1. Zero gives a tone.
        duration: the samples in each of its bursts. With zero it never pauses.
        interval: it sends one burst at a random place in each stretch of this many samples.
    """

    power_db: float = 0.0
    _: KW_ONLY
    frequency: float = 0.0
    bandwidth: float = 0.0
    duration: int = 0
    interval: int = 0

    def __post_init__(self) -> None:
        _native.Emulator(configure(_native.EmulatorConfig(), interferers=[self._settings()]))

    def _settings(self) -> _native.Interferer:
        return configure(_native.Interferer(), **asdict(self))
