# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing among plain frames, frames with training and frames with beams."""

from collections import deque
from contextlib import suppress
from typing import NamedTuple

from .. import _native
from .._arguments import Samples
from ..links import OfdmLink
from ..links.modes import Mode
from .feedback import unpack_channel
from .frames import LinkFrame
from .rate import RateControl

_BEAM_OVERHEAD = 0.98
"""What the beams' training leaves of a full frame."""
_BEAM_PROBE_EVERY = 8
"""In frames. A probe has the open loop's mode, and only shows the other end what beams would do."""
_REMEMBERED_FRAMES = 1024


class Style(NamedTuple):
    """How frames are sent, apart from their mode."""

    rates: RateControl | None = None
    """Chooses that mode, and learns from its fate."""
    training_interval: int | None = None
    steered: bool = False


class Adaptation:
    """Each style has a rate control of its own, since the same channel carries other modes in it.

    The other end reports training and channels only if it can decode the frames that use them.
    """

    def __init__(self, link: OfdmLink, sample_rate: float) -> None:
        self._link, self._sample_rate = link, sample_rate
        self._plain, self._trained = RateControl(link), RateControl(link, space_time=False)
        self._steered = RateControl(link, space_time=False, most_streams=max(link.tx - 1, 1))
        self._feedback = _native.BeamFeedback(link._waveform())
        self._times: deque[tuple[int, float]] = deque(maxlen=_REMEMBERED_FRAMES)
        self._interval = link.training_interval
        self._frames = 0

    def meet(self) -> None:
        """Another end has answered, which may be an older one."""
        self._interval = self._link.training_interval
        self._feedback.forget()

    def note_sent(self, number: int, now: float) -> None:
        self._times.append((number % 2**32, now))

    def hear(self, frame: LinkFrame, now: float) -> None:
        round_trip = now - self._time_of(frame.heard, now)
        if extras := frame.extras:
            self._interval = self._link.training_interval or extras.training_interval
            if extras.beam_advice:
                self._steered.advise(extras.beam_advice, now, round_trip)
            if extras.channel:
                self._hear_channel(extras.channel, self._time_of(extras.sounded, 0.0), now)
        if frame.advice:
            self._open_rates().advise(frame.advice, now, round_trip)

    def open_loop(self) -> Style:
        return Style(self._open_rates(), self._interval)

    def for_packets(self, now: float) -> Style:
        rates, beams = self._open_rates(), self._steered
        mode = rates.usable(now)[-1]
        if self.precoder(Mode(), now) is None:
            return self.open_loop()
        if _BEAM_OVERHEAD * beams.goodput(beams.usable(now)[-1], now) > rates.goodput(mode, now):
            return Style(beams, self._interval, steered=True)
        self._frames += 1
        return Style(rates, self._interval, steered=self._frames % _BEAM_PROBE_EVERY == 0)

    def precoder(self, mode: Mode, now: float) -> Samples | None:
        return self._feedback.precoder_for(mode.streams, now * self._sample_rate)

    def _open_rates(self) -> RateControl:
        return self._trained if self._interval else self._plain

    def _time_of(self, number: int, unknown: float) -> float:
        back = (self._times[-1][0] - number) % 2**32 if self._times else 0
        return self._times[-1 - back][1] if back < len(self._times) else unknown

    def _hear_channel(self, data: bytes, sent: float, now: float) -> None:
        with suppress(ValueError):  # the feedback then ages, or has been forgotten
            channel = unpack_channel(self._link, data)
            self._feedback.hear(channel, sent * self._sample_rate, now * self._sample_rate)
