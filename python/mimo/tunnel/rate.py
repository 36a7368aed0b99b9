# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing the mode from the other end's advice and from what arrives there."""

import math
from dataclasses import dataclass

from ..links import OfdmLink
from ..links.modes import Mode, all_modes, efficiency

# benchmarks/adaptation.py measures what these constants achieve.
_LEARNING = 0.08
"""The weight of one frame in its mode's delivery ratio."""
_PROBE_LEARNING = 0.4
_PROBE_EVERY = 40
"""In full frames. A probe that fails is repeated after twice as many."""
_MEMORY_SECONDS = 10.0
_LOSS_COST = 1.5
"""A lost frame wastes its air, and holds up those behind it too."""

# Each of these is no faster than a neighbour that needs less SNR, or is too close to it.
_SKIPPED = {("bpsk", "2/3"), ("bpsk", "5/6"), ("256qam", "1/2"), ("64qam", "1/2")}


@dataclass(frozen=True)
class Choice:
    """A mode, and the advice under which it was chosen."""

    mode: Mode
    advice: Mode | None = None
    """None if the frame's fate should teach nothing."""
    probe: bool = False


class RateControl:
    """Takes the mode with the most goodput, and now and then tries the next faster one.

    The advice follows the channel at once, but is off by a mode or two. So each mode's delivery
    ratio is learnt for each advice, and fades back to what that advice implies.
    """

    def __init__(self, link: OfdmLink) -> None:
        self.advice = Mode()
        self._tx = link.tx
        self._modes = [mode for mode in all_modes(link) if mode[1:] not in _SKIPPED]
        self._ladders = {
            streams: self._ladder(streams) for streams in {mode.streams for mode in self._modes}
        }
        self._ratios: dict[tuple[Mode, Mode], tuple[float, float]] = {}
        self._until_probe = _PROBE_EVERY

    def _ladder(self, streams: int) -> list[Mode]:
        """The modes with so many streams, above those of one stream that are slower still."""
        own = [
            mode
            for mode in self._modes
            if mode.streams == streams and (streams == 1 or mode.constellation != "bpsk")
        ]
        slowest = efficiency(own[0], self._tx)
        return [
            mode
            for mode in self._modes
            if mode.streams == 1 and efficiency(mode, self._tx) < slowest
        ] + own

    def advise(self, advice: Mode) -> None:
        if advice.streams in self._ladders:
            self.advice = advice

    def usable(self, now: float) -> list[Mode]:
        """From the most robust mode up to the best."""
        ladder = self._ladders[self.advice.streams]
        ratio, best, count = 1.0, -1.0, 1
        for index, mode in enumerate(ladder):
            # No mode does better than a slower one.
            ratio = min(ratio, self._ratio(self.advice, mode, now))
            goodput = efficiency(mode, self._tx) * ratio**_LOSS_COST
            if goodput > best:
                best, count = goodput, index + 1
        return ladder[:count]

    def for_full_frame(self, usable: list[Mode]) -> Choice:
        ladder = self._ladders[self.advice.streams]
        self._until_probe -= 1
        if self._until_probe <= 0 and len(usable) < len(ladder):
            self._until_probe = _PROBE_EVERY
            return Choice(ladder[len(usable)], self.advice, probe=True)
        return Choice(usable[-1], self.advice)

    def learn(self, choice: Choice, arrived: bool, now: float) -> None:
        if choice.advice is None:
            return
        ladder = self._ladders[choice.advice.streams]
        weight = _PROBE_LEARNING if choice.probe else _LEARNING
        # What arrived would have arrived in any slower mode.
        for mode in ladder[: ladder.index(choice.mode) + 1] if arrived else [choice.mode]:
            ratio = self._ratio(choice.advice, mode, now)
            self._ratios[choice.advice, mode] = ratio + weight * (arrived - ratio), now
        if choice.probe:
            self._until_probe = 0 if arrived else 2 * _PROBE_EVERY

    def _ratio(self, advice: Mode, mode: Mode, now: float) -> float:
        # Until it has been probed, a mode above the advice must promise less than the advice.
        expected = min(efficiency(advice, self._tx) / efficiency(mode, self._tx), 1.0) ** 2
        ratio, since = self._ratios.get((advice, mode), (expected, now))
        return expected + (ratio - expected) * math.exp((since - now) / _MEMORY_SECONDS)
