# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR, goodput and losses of a link over time."""

import math
import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_INTERVALS = 60
_RESTART_GAP = 1000


class SequenceGaps:
    """Counts the frames that went unnoticed, from the sequence numbers of the others."""

    def __init__(self) -> None:
        self._expected: int | None = None

    def missed_before(self, sequence: int | None) -> int:
        """`sequence` is None for a frame whose header failed. A large gap means a restart."""
        expected = self._expected
        if sequence is None:
            self._expected = None if expected is None else expected + 1
            return 0
        self._expected = sequence + 1
        gap = 0 if expected is None else (sequence - expected) % 65536
        return gap if gap < _RESTART_GAP else 0


@dataclass(frozen=True, eq=False)
class Trends:
    """Means over equal intervals. The SNR and the losses are NaN in an interval without frames."""

    seconds: NDArray[np.float64]
    snr_db: NDArray[np.float64]
    goodput: NDArray[np.float64]
    """Payload bits per second, in frames whose checksum held."""
    lost_percent: NDArray[np.float64]


class History:
    """Sums frames into 60 intervals of the last `span` seconds, so that its memory is bounded."""

    def __init__(self, span: float) -> None:
        self.span = span
        self.delivered = 0
        self.lost = 0
        self._width = span / _INTERVALS
        self._gaps = SequenceGaps()
        self._lock = threading.Lock()
        self._sums: dict[int, _Sums] = {}

    def add(
        self, end: float, duration: float, ok: bool, size: int, snr_db: float, sequence: int | None
    ) -> None:
        """Count a frame of `size` bytes that ended at `end` seconds."""
        last = int(end / self._width)
        begin = max(end - duration, end - self.span, 0)
        with self._lock:
            lost = self._gaps.missed_before(sequence) + (not ok)
            self.delivered += ok
            self.lost += lost
            sums = self._interval(last)
            sums.delivered += ok
            sums.lost += lost
            if math.isfinite(snr_db):
                sums.measured += 1
                sums.snr_db += snr_db
            # A long frame's bits are spread over its duration, or the goodput would show spikes.
            for index in range(int(begin / self._width), last + 1) if ok else ():
                overlap = min(end, (index + 1) * self._width) - max(begin, index * self._width)
                self._interval(index).bits += (
                    8 * size * (overlap / (end - begin) if end > begin else 1)
                )

    def trends(self, now: float) -> Trends:
        """The intervals that were complete at `now` seconds."""
        end = int(now / self._width + 1e-9)
        indices = range(max(end - _INTERVALS, 0), end)
        with self._lock:
            rows = [list(vars(self._sums.get(index, _Sums())).values()) for index in indices]
        delivered, lost, measured, snr_db, bits = np.reshape(rows, (-1, 5)).T
        with np.errstate(invalid="ignore"):
            return Trends(
                (np.array(indices) + 0.5) * self._width,
                snr_db / measured,
                bits / self._width,
                100 * lost / (delivered + lost),
            )

    def _interval(self, index: int) -> "_Sums":
        if index not in self._sums:
            self._sums = {
                key: sums for key, sums in self._sums.items() if key > index - 2 * _INTERVALS
            }
            self._sums[index] = _Sums()
        return self._sums[index]


@dataclass
class _Sums:
    delivered: int = 0
    lost: int = 0
    measured: int = 0
    snr_db: float = 0.0
    bits: float = 0.0
