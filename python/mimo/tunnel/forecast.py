# SPDX-License-Identifier: GPL-3.0-or-later
"""What the other end's advice will be by the time that a frame gets there."""

import math
from collections import Counter, deque
from collections.abc import Callable

from ..links.modes import Mode

_WINDOW_SECONDS = 0.4
_LEARNING = 0.005
"""The weight of one advice in each forecast's error."""
_STEEPNESS = 4
"""Advice has a margin, so a mode a little above it often arrives. Its worth falls by this power."""
_WAVERING = 0.08
"""By this share, advice on a still channel differs from its mean."""


class Forecast:
    """The latest advice, unless the recent mean has foretold the advice better.

    The latest follows a channel that changes slowly. One that fades within a round trip makes it a
    guess. Then the mode that recent advice supports best does as well as a fixed mode can.
    """

    def __init__(self, speed: Callable[[Mode], float]) -> None:
        self.is_fading = False
        """So one frame's fate says little of the next."""
        self._speed = speed
        self._recent: deque[tuple[float, Mode]] = deque()
        self._counts: Counter[Mode] = Counter()
        self._made: deque[tuple[float, float, float]] = deque()
        self._latest_error = self._mean_error = 0.0  # squared, of the speed's logarithm

    def update(self, advice: Mode, now: float, round_trip: float) -> Mode:
        level, due = math.log(self._speed(advice)), None
        while self._made and self._made[0][0] <= now - round_trip:
            due = self._made.popleft()
        if due:
            self._latest_error += _LEARNING * ((level - due[1]) ** 2 - self._latest_error)
            self._mean_error += _LEARNING * ((level - due[2]) ** 2 - self._mean_error)
        self._recent.append((now, advice))
        self._counts[advice] += 1
        while self._recent[0][0] < now - _WINDOW_SECONDS:
            self._counts -= Counter([self._recent.popleft()[1]])
        levels = sum(math.log(self._speed(mode)) * n for mode, n in self._counts.items())
        self._made.append((now, level, levels / len(self._recent)))
        self.is_fading = self._latest_error > max(self._mean_error, _WAVERING**2)
        return self._steadiest() if self._latest_error > self._mean_error else advice

    def most_streams(self) -> int:
        """Of the recent advice."""
        return max((mode.streams for mode in self._counts), default=1)

    def _score(self, mode: Mode, advice: Mode) -> float:
        speed = self._speed(mode)
        return speed * min(self._speed(advice) / speed, 1.0) ** _STEEPNESS

    def _steadiest(self) -> Mode:
        return max(
            self._counts,
            key=lambda mode: sum(self._score(mode, each) * n for each, n in self._counts.items()),
        )
