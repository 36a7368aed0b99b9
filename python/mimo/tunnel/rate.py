# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing the mode from the other end's advice and from what arrives there."""

import math
from dataclasses import dataclass

from ..links import OfdmLink
from ..links.modes import Mode, all_modes, efficiency
from .forecast import Forecast

# benchmarks/adaptation.py measures what these constants achieve.
_LEARNING = 0.08
"""The weight of one frame in its mode's delivery ratio."""
_PROBE_LEARNING = 0.4
_PROBE_EVERY = 40
"""In full frames. A probe that fails is repeated after twice as many."""
_MEMORY_SECONDS = 10.0
_FADING_MEMORY_SECONDS = 1.0
"""There losses come with the fades, of which the forecast knows already."""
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
    """Takes the mode with the most goodput, and now and then tries a faster one.

    The advice follows the channel at once, but is off by a mode or two. So each mode's delivery
    ratio is learnt for each advice, and fades back to what that advice implies. Modes of fewer
    streams than advised compete too, and win if those of more are lost.
    """

    def __init__(self, link: OfdmLink, space_time: bool = True, most_streams: int = 4) -> None:
        self.advice = Mode()
        self._tx = link.tx if space_time else 1
        self._forecast = Forecast(self.speed)
        modes = (mode for mode in all_modes(link) if mode[1:] not in _SKIPPED)
        self._modes = sorted(
            (mode for mode in modes if mode.streams <= most_streams), key=self.speed
        )
        self._ladders = {
            streams: self._ladder(streams) for streams in {mode.streams for mode in self._modes}
        }
        self._ratios: dict[tuple[Mode, Mode], tuple[float, float]] = {}
        self._until_probe = _PROBE_EVERY
        self._probes = 0

    def _ladder(self, streams: int) -> list[Mode]:
        """The modes with so many streams, above those of one stream that are slower still."""
        own = [
            mode
            for mode in self._modes
            if mode.streams == streams and (streams == 1 or mode.constellation != "bpsk")
        ]
        slowest = self.speed(own[0])
        return [
            mode for mode in self._modes if mode.streams == 1 and self.speed(mode) < slowest
        ] + own

    def speed(self, mode: Mode) -> float:
        return efficiency(mode, self._tx)

    def advise(self, advice: Mode, now: float = 0.0, round_trip: float = 0.0) -> None:
        if advice.streams in self._ladders:
            self.advice = self._forecast.update(advice, now, round_trip)

    def goodput(self, mode: Mode, now: float) -> float:
        """That it expects, in bits per cell."""
        return float(self.speed(mode) * self._ratio(self.advice, mode, now) ** _LOSS_COST)

    def usable(self, now: float) -> list[Mode]:
        """From the most robust mode up to the best."""
        best, usable = -1.0, [Mode()]
        for streams in [*range(self.advice.streams, 0, -1), *self._one_more()]:
            ladder, ratio = self._ladders[streams], 1.0
            for index, mode in enumerate(ladder):
                # No mode does better than a slower one on its ladder.
                ratio = min(ratio, self._ratio(self.advice, mode, now))
                goodput = self.speed(mode) * ratio**_LOSS_COST
                if goodput > best:
                    best, usable = goodput, ladder[: index + 1]
        return usable

    def _one_more(self) -> list[int]:
        """Near the top of its ladder only a further stream can gain, if any advice has had one."""
        streams = self.advice.streams
        at_the_top = self.speed(self.advice) >= self.speed(self._ladders[streams][-2])
        return [streams + 1] * (at_the_top and self._forecast.most_streams() > streams)

    def for_full_frame(self, usable: list[Mode]) -> Choice:
        self._until_probe -= not self._forecast.is_fading
        if self._until_probe <= 0 and (faster := self._next_faster(usable[-1])):
            self._until_probe = _PROBE_EVERY
            return Choice(faster[self._probes % len(faster)], self.advice, probe=True)
        return Choice(usable[-1], self.advice)

    def _next_faster(self, mode: Mode) -> list[Mode]:
        """With its own streams and with those advised. Below the advice, with any number."""
        speed = self.speed(mode)
        doubted = speed < self.speed(self.advice)
        counts = (
            range(1, self.advice.streams + 1)
            if doubted
            else {mode.streams, self.advice.streams, *self._one_more()}
        )
        steps = (
            next((each for each in self._ladders[count] if self.speed(each) > speed), None)
            for count in counts
        )
        return list(dict.fromkeys(filter(None, steps)))

    def learn(self, choice: Choice, arrived: bool, now: float) -> None:
        if choice.advice is None:
            return
        ladder = self._ladders[choice.mode.streams]
        weight = _PROBE_LEARNING if choice.probe else _LEARNING
        # What arrived would have arrived in any slower mode.
        for mode in ladder[: ladder.index(choice.mode) + 1] if arrived else [choice.mode]:
            ratio = self._ratio(choice.advice, mode, now)
            self._ratios[choice.advice, mode] = ratio + weight * (arrived - ratio), now
        if choice.probe:
            self._until_probe = 0 if arrived else 2 * _PROBE_EVERY
            self._probes += not arrived  # the next one tries another number of streams

    def _ratio(self, advice: Mode, mode: Mode, now: float) -> float:
        # Until it has been probed, a mode above the advice must promise less than the advice. So
        # must one with fewer streams that loads each of them more.
        if mode.streams > advice.streams or mode in self._ladders[advice.streams]:
            margin = self.speed(advice) / self.speed(mode)
        else:
            margin = _load(advice) / _load(mode)
        expected = min(margin, 1.0) ** 2
        ratio, since = self._ratios.get((advice, mode), (expected, now))
        memory = _FADING_MEMORY_SECONDS if self._forecast.is_fading else _MEMORY_SECONDS
        return expected + (ratio - expected) * math.exp((since - now) / memory)


def _load(mode: Mode) -> float:
    """Payload bits in each symbol of a stream."""
    return efficiency(mode._replace(streams=1), 1)
