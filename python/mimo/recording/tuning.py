# SPDX-License-Identifier: GPL-3.0-or-later
"""Bringing a recording to a link's sample rate and frequency."""

import bisect
import math
from collections.abc import Iterable, Iterator
from dataclasses import fields
from fractions import Fraction

import numpy as np

from .._arguments import Samples, integer, real
from .recording import Recording
from .samples import Capture

MOST_DECIMATION = 1000
_MOST_PHASES = 1 << 16
"""Any ratio of rates is then met within 8 ppm, which the receiver tracks as a clock offset."""
_HALF_LENGTH = 24
"""In samples of the lower rate. With the window, the filter is flat to 0.45 of that rate and
rejects 70 dB from 0.55."""
_WINDOW = ("kaiser", 7.0)


def tune(
    recording: Recording, rate: float | None = None, frequency: float | None = None
) -> Recording:
    """The recording as a radio would have taken it at `rate` samples per second and `frequency` Hz.

    None keeps the recording's own. A change raises ValueError if the recording does not state its
    own rate or frequency, or does not cover the band.
    """
    own = recording.sample_rate
    ratio = Fraction(1)
    if rate is not None and real("rate", rate, 1, 1e12) != own:
        if own is None:
            raise ValueError(
                "the recording does not state its sample rate, so it cannot be changed"
            )
        if not own / MOST_DECIMATION <= rate <= 2 * own:
            raise ValueError(
                f"the link's rate of {rate:,.10g} Hz is mismatched: the recording's is "
                f"{own:,.10g} Hz, and must be from half to {MOST_DECIMATION:,} times the link's"
            )
        ratio = Fraction(rate / own).limit_denominator(_MOST_PHASES)
    centres = {capture.frequency for file in recording.files for capture in file.captures}
    if frequency is not None and centres != {real("frequency", frequency, 0, 1e12)}:
        if own is None or centres == {None}:
            raise ValueError(
                "the recording must state its sample rate and frequency before it can be shifted"
            )
        if all(abs(frequency - centre) >= own / 2 for centre in centres if centre is not None):
            centre = min(filter(None, centres), default=0)
            raise ValueError(
                f"the link's frequency of {frequency:,.12g} Hz is outside the recording, which "
                f"covers {centre - own / 2:,.12g} to {centre + own / 2:,.12g} Hz"
            )
        return _Tuned(recording, ratio, frequency)
    return recording if ratio == 1 else _Tuned(recording, ratio, None)


class _Tuned(Recording):
    def __init__(self, original: Recording, ratio: Fraction, frequency: float | None) -> None:
        super().__init__(**{each.name: getattr(original, each.name) for each in fields(original)})
        if isinstance(original, _Tuned):
            raise ValueError("the recording is already tuned: tune the one that was opened")
        self._original, self._ratio, self._frequency = original, ratio, frequency
        self._own_rate = original.sample_rate or 1.0
        self.stated_rate = float(self._own_rate * ratio)

    @property
    def length(self) -> int:
        return math.ceil(self._original.length * self._ratio)

    @property
    def frequency(self) -> float | None:
        return self._original.frequency if self._frequency is None else self._frequency

    @property
    def decimation(self) -> float:
        return float(1 / self._ratio)

    @property
    def gaps(self) -> dict[int, int]:
        return {
            round(start * self._ratio): math.ceil(abs(lost) * self._ratio)
            for start, lost in self._original.gaps.items()
        }

    def pieces(self, count: int = 1 << 16) -> Iterator[Samples]:
        integer("count", count, 1)
        pieces = self._original.pieces()
        if self._frequency is not None:
            pieces = self._shifted(pieces, self._frequency)
        if self._ratio != 1:
            pieces = _resampled(pieces, self._ratio.numerator, self._ratio.denominator)
        for piece in pieces:
            for first in range(0, max(piece.shape[1], self.piped), count):
                yield piece[:, first : first + count]

    def _shifted(self, pieces: Iterable[Samples], frequency: float) -> Iterator[Samples]:
        position = 0
        for piece in pieces:
            row, end = 0, position + piece.shape[1]
            for file in self.files:
                for first, last, centre in _spans(file.captures, position, end):
                    step = 0 if centre is None else (centre - frequency) / self._own_rate
                    turns = step * np.arange(first, last) % 1
                    part = piece[row : row + file.channels, first - position : last - position]
                    with np.errstate(over="ignore", invalid="ignore"):
                        part *= np.exp(2j * np.pi * turns.astype(np.float32))
                row += file.channels
            position = end
            yield piece


def _spans(
    captures: tuple[Capture, ...], first: int, end: int
) -> Iterator[tuple[int, int, float | None]]:
    """The samples from `first` to `end`, split by capture, each span with its frequency."""
    index = bisect.bisect_right(captures, first, key=lambda capture: capture.start)
    while first < end:
        last = min(captures[index].start, end) if index < len(captures) else end
        yield first, last, captures[index - 1].frequency
        first, index = last, index + 1


def _resampled(pieces: Iterable[Samples], up: int, down: int) -> Iterator[Samples]:
    """Polyphase resampling in pieces, without delay: output m lies at input m × down / up."""
    from scipy import signal  # slow, and every command loads this module

    half = _HALF_LENGTH * max(up, down)
    taps = up * signal.firwin(2 * half + 1, 1 / max(up, down), window=_WINDOW)
    # Padding makes the filter's delay a whole number of output samples, which are skipped.
    taps = np.pad(taps, (-half % down, 0)).astype(np.float32)
    done = delay = -(-half // down)
    held: Samples | None = None
    base = 0  # the index of the first held input, a multiple of `down` so that the phase is kept

    def outputs(inputs: Samples, stop: int) -> Samples:
        if stop <= done:
            return inputs[:, :0]
        skipped = base * up // down
        # SciPy would make the taps complex, which takes twice as long as I and Q on their own.
        parts = signal.upfirdn(taps, np.stack([inputs.real, inputs.imag], axis=2), up, down, axis=1)
        wanted = np.ascontiguousarray(parts[:, done - skipped : stop - skipped])
        return wanted.view(np.complex64)[..., 0]

    stop = 0
    for piece in pieces:
        held = piece if held is None else np.hstack([held, piece])
        stop = -(-(base + held.shape[1]) * up // down)
        yield outputs(held, stop)
        done = max(done, stop)
        needed = max(stop * down - len(taps), 0) // up // down * down
        held, base = held[:, needed - base :], needed
    if held is not None:
        yield outputs(held, stop + delay)
