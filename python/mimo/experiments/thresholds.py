# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that one packet needs on one channel, which compares receivers in few trials."""

from dataclasses import replace

import numpy as np

from .._arguments import Samples
from ..channel import Channel, emulate
from ..estimators import Estimator
from ..links import Link, receive
from .signals import gaussian

LEAD = 100
_STEPS = 6
_SPAN_DB = 8
"""On each side of the guess. A packet that needs more counts as needing that much."""


class Reception:
    """A `burst` that was sent after `LEAD` zeros, at the channel's sample `start`."""

    def __init__(self, link: Link, channel: Channel, burst: Samples, start: int = 0) -> None:
        sent = np.pad(burst, ((0, 0), (start + LEAD, 256)))
        self._link = link
        self._signal = emulate(replace(channel, snr_db=None), sent)[:, start:]
        noise = gaussian(np.random.default_rng([channel.seed or 0, start]), *self._signal.T.shape)
        self._noise = noise.T * link.amplitude * np.sqrt(link.tx)

    def samples(self, snr_db: float) -> Samples:
        return np.asarray(self._signal + 10 ** (-snr_db / 20) * self._noise, np.complex64)

    def needed_snr(self, guess_db: float, estimator: str | Estimator = "default") -> float:
        """Found by bisection, on the same noise, to a quarter of a dB."""
        snr_db = guess_db
        for step in range(1, _STEPS + 1):
            frames = receive(self._link, self.samples(snr_db), estimator=estimator)
            snr_db += _SPAN_DB / 2**step * (-1 if any(frame.ok for frame in frames) else 1)
        return snr_db
