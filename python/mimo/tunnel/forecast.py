# SPDX-License-Identifier: GPL-3.0-or-later
"""What the other end's advice will be by the time that a frame gets there."""

from collections import Counter, deque
from collections.abc import Callable

from ..links.modes import Mode

_WINDOW_SECONDS = 0.6
_LEARNING = 0.005
"""The weight of one advice in each forecast's score."""
_STEEPNESS = 3
"""Advice has a margin, so a mode a little above it often arrives. Its worth falls by this power."""


class Forecast:
    """The latest advice, or the mode that recent advice supports best, whichever has served better.

    The first follows a channel that changes slowly. One that fades within a round trip makes it a
    guess, and then the second does as well as a fixed mode can.
    """

    def __init__(self, speed: Callable[[Mode], float]) -> None:
        self._speed = speed
        self._recent: deque[tuple[float, Mode]] = deque()
        self._counts: Counter[Mode] = Counter()
        self._made: deque[tuple[float, Mode, Mode]] = deque()
        self._lead = 0.0  # of the steady forecast, in bits per cell

    def update(self, advice: Mode, now: float, round_trip: float) -> Mode:
        due = None
        while self._made and self._made[0][0] <= now - round_trip:
            due = self._made.popleft()
        if due:
            latest, steady = (self._score(mode, advice) for mode in due[1:])
            self._lead += _LEARNING * (steady - latest - self._lead)
        self._recent.append((now, advice))
        self._counts[advice] += 1
        while self._recent[0][0] < now - _WINDOW_SECONDS:
            self._counts -= Counter([self._recent.popleft()[1]])
        steadiest = self._steadiest()
        self._made.append((now, advice, steadiest))
        return steadiest if self._lead > 0 else advice

    def _score(self, mode: Mode, advice: Mode) -> float:
        speed = self._speed(mode)
        return speed * min(self._speed(advice) / speed, 1.0) ** _STEEPNESS

    def _steadiest(self) -> Mode:
        return max(
            self._counts,
            key=lambda mode: sum(self._score(mode, each) * n for each, n in self._counts.items()),
        )
