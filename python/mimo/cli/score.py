# SPDX-License-Identifier: GPL-3.0-or-later
"""Comparing what a receiver reported with the emulator's truth. The receiver never sees this."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._arguments import Samples
from ..channel import Channel, TrueChannel
from ..links import Frame
from ..links.description import AnyLink, WidebandLink
from ..links.losses import Losses

_MOST_PLOTTED = 60


@dataclass(frozen=True)
class Comparison:
    """The channel at the end of one frame, [carrier in use, rx, tx], without the carrier offset."""

    sample: int
    tracked: Samples
    true: Samples

    @property
    def error_db(self) -> float:
        return _db(_energy(self.tracked - self.true), _energy(self.true))


class Score:
    """Running figures for a transfer."""

    def __init__(self, link: AnyLink, channel: Channel) -> None:
        self.history: list[Comparison] = []
        self.bins = link.bins if isinstance(link, WidebandLink) else [0]
        self._link = link
        self._channel = channel
        self._truth = TrueChannel(channel)
        self._statuses: Counter[str] = Counter()
        self._losses = Losses()
        self._snr = 0.0
        self._error = 0.0
        self._power = 0.0
        self._sample = 0

    @property
    def delivered(self) -> int:
        return self._statuses["ok"]

    def add(self, frame: Frame, sent: int) -> None:
        """Count a frame whose burst began at the transmitter's sample `sent`."""
        self._statuses[frame.status] += 1
        self._losses.add(frame)
        self._snr += 10 ** (frame.snr_db / 10)
        if not frame.has_header or frame.channel_sample < self._sample:
            return
        self._sample = frame.channel_sample
        tracked = frame.channel.reshape(-1, *frame.channel.shape[-2:])
        delay = sent + self._link.pad_before - frame.start
        true = self._link.as_received(self._truth.response(self._sample, len(tracked), delay))
        if true.shape != tracked.shape:  # a header that held by chance
            return
        if self._channel.phase_noise:  # the truth does not know the common phase
            true = true * np.exp(1j * np.angle(np.vdot(true[self.bins], tracked[self.bins])))
        still = np.exp(-2j * np.pi * self._channel.cfo * self._sample)
        pair = Comparison(self._sample, still * tracked[self.bins], still * true[self.bins])
        self._error += _energy(pair.tracked - pair.true)
        self._power += _energy(pair.true)
        if len(self.history) < _MOST_PLOTTED:
            self.history.append(pair)

    def lines(self) -> list[str]:
        lines = []
        if failures := [
            f"{count} {status}" for status, count in self._statuses.items() if status != "ok"
        ]:
            lines.append(f"failed         {', '.join(failures)}")
        lines += [f"               {each}" for each in self._losses.sentences()]
        if frames := self._statuses.total():
            lines.append(
                f"SNR            {_db(self._snr, frames):.1f} dB, as the receiver measured it"
            )
        if self._power:
            lines.append(
                f"channel error  {_db(self._error, self._power):.1f} dB, tracked against true"
                + ", apart from the common phase" * bool(self._channel.phase_noise)
            )
        return lines


def _energy(values: Samples) -> float:
    return float(np.sum(np.abs(values) ** 2))


def _db(value: float, reference: float) -> float:
    return float(10 * np.log10((value + 1e-30) / (reference + 1e-30)))
