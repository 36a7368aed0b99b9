# SPDX-License-Identifier: GPL-3.0-or-later
"""What an end tells the other about the frames that it hears."""

import math
from collections import deque
from typing import NamedTuple

from .._arguments import Samples
from ..links import OfdmLink
from ..links.modes import Mode, efficiency
from .feedback import pack_channel
from .frames import Extras

_ADVICE_FRAMES = 5
_FEEDBACK_SECONDS = 0.05
"""About a round trip. A channel that changes sooner is stale when its report arrives."""


class Reading(NamedTuple):
    """What the receiver found of a frame, beside its advice on the mode."""

    precoded: bool = False
    best_training_interval: int | None = None
    channel: Samples | None = None
    """[FFT bin, rx, tx]. It is needed only while the endpoint `wants_channel`."""


class Adviser:
    """Each advice is the median of the last few frames'."""

    def __init__(self, link: OfdmLink) -> None:
        self._link = link
        self._advice: deque[Mode] = deque(maxlen=_ADVICE_FRAMES)
        self._beam_advice: deque[Mode] = deque(maxlen=_ADVICE_FRAMES)
        self._intervals: deque[int | None] = deque(maxlen=_ADVICE_FRAMES)
        self._sounding: tuple[int, Samples] | None = None
        self._sounded = -math.inf

    def wants_channel(self, now: float) -> bool:
        return self._link.tx > 1 and now - self._sounded >= _FEEDBACK_SECONDS

    def hear(self, number: int, advice: Mode | None, reading: Reading | None, now: float) -> None:
        if advice:
            (self._beam_advice if reading and reading.precoded else self._advice).append(advice)
        if reading:
            self._intervals.append(reading.best_training_interval)
            if reading.channel is not None and self.wants_channel(now):
                self._sounding, self._sounded = (number, reading.channel), now

    def advice(self) -> Mode | None:
        return _median(self._advice, self._link.tx)

    def take_extras(self) -> Extras | None:
        """None if no frame has come with a reading. They hold each channel once."""
        if not self._intervals:
            return None
        intervals = sorted(self._intervals, key=lambda each: each or math.inf)
        extras = Extras(_median(self._beam_advice, 1), intervals[len(intervals) // 2])
        if self._sounding:
            (number, channel), self._sounding = self._sounding, None
            return extras._replace(sounded=number, channel=pack_channel(self._link, channel))
        return extras


def _median(modes: deque[Mode], tx: int) -> Mode | None:
    ranked = sorted(modes, key=lambda mode: efficiency(mode, tx))
    return ranked[len(ranked) // 2] if ranked else None
