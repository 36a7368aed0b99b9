# SPDX-License-Identifier: GPL-3.0-or-later
"""Comparing a receiver's frames with the known packets."""

import functools
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from .._arguments import Bits, real
from ..experiments.scoring import bit_errors, coded_bits
from ..links import BlindLink, Frame, Link, OfdmLink, WifiLink, transmit
from ..links.modes import CONSTELLATION_BITS, Mode, in_mode
from .packets import (
    FRAMES_PER_MODE,
    PATTERNS,
    known_packet,
    known_wifi_packet,
    wifi_sequence,
    wrong_bits,
)
from .readings import Row, Sums, channel_readings

DataLink = OfdmLink | BlindLink | WifiLink
_SEQUENCES = 65536
_UNKNOWN = "unknown"


class _Heard(NamedTuple):
    sequence: int
    seconds: float
    mode: str
    samples: int


class Meter:
    """Turns one receiver's frames into rows: one for each mode in each `interval` of seconds.

    The receiver needs `keep_bits=True` for the raw bit error rate. A frame that went unheard shows
    as a gap in the sequence numbers, and counts once the next one is heard.
    """

    def __init__(
        self, link: Link, sample_rate: float, interval: float = 1.0, estimator: str = "default"
    ) -> None:
        if not isinstance(link, DataLink):
            raise ValueError(
                f"known packets need an OfdmLink or a BlindLink or a WifiLink, not this {link}"
            )
        self.foreign = 0
        """Frames that decoded, but hold no known packet. They are not measured."""
        self._link: DataLink = link
        self._estimator = estimator
        self._rate = real("sample_rate", sample_rate, 1, 1e12)
        self._interval = real("interval", interval, 1e-3, 1e9)
        self._shortest = link.burst_length(1) / 4 / sample_rate
        self._closed = 0
        self._overflows = 0
        self._current: defaultdict[str, Sums] = defaultdict(Sums)
        self._totals: defaultdict[str, Sums] = defaultdict(Sums)
        self._first: _Heard | None = None
        self._last: _Heard | None = None

    def add(self, frames: Iterable[Frame]) -> list[Row]:
        """Returns the rows of the intervals that these frames have ended."""
        rows = []
        for frame in frames:
            rows += self.advance(frame.start)
            self._overflows = frame.overflows
            if isinstance(self._link, WifiLink):  # other transmitters share its air
                if (sequence := wifi_sequence(frame.payload)) is not None:
                    self._count(frame, sequence)
                else:
                    self.foreign += frame.ok
            elif frame.ok and frame.payload != known_packet(
                frame.sequence or 0, len(frame.payload)
            ):
                self.foreign += 1
                self._last = None
            elif frame.sequence is not None and frame.payload:
                self._count(frame, frame.sequence)
        return rows

    def advance(self, sample: int) -> list[Row]:
        """The rows of the intervals that end by this sample. A silent one has no frames."""
        rows = []
        while (end := (self._closed + 1) * self._interval) * self._rate <= sample:
            rows += self._rows("interval", end, self._current)
            self._current.clear()
            self._closed += 1
        return rows

    def finish(self, samples: int, sent: int | None = None) -> list[Row]:
        """The last interval and the totals. With the frames `sent`, unheard ends count too."""
        if sent and self._first and self._last:
            self._miss(-1, self._first.sequence, [self._first])
            self._miss(
                self._last.sequence, (sent - 1 - self._last.sequence) % _SEQUENCES, [self._last]
            )
        elif sent and not self.foreign:
            self._miss(-1, sent, [])
        rows = self.advance(samples - 1)
        seconds = samples / self._rate
        rows += self._rows("interval", seconds, self._current) if self._current else []
        return rows + self._rows("total", seconds, self._totals)

    def _rows(self, kind: str, seconds: float, sums: dict[str, Sums]) -> list[Row]:
        head = {"kind": kind, "time_s": round(seconds, 9), "estimator": self._estimator}
        return [
            head | {"mode": mode} | each.row(self._rate) | {"overflows": self._overflows}
            for mode, each in (sums or {_UNKNOWN: Sums()}).items()
        ]

    def _count(self, frame: Frame, sequence: int) -> None:
        link, size = _link_of(self._link, frame), len(frame.payload)
        mode = link.constellation
        if isinstance(link, (OfdmLink, WifiLink)) and frame.streams:
            mode = str(Mode.of(link))
        seconds = sum(frame.rx_time) if frame.rx_time else frame.start / self._rate
        heard = _Heard(sequence, seconds, mode, _burst_length(link, size))
        if last := self._last:
            gap = (sequence - last.sequence - 1) % _SEQUENCES
            # More frames than would fit into the time between mean that the sender has restarted.
            if gap * self._shortest <= seconds - last.seconds:
                self._miss(last.sequence, gap, [last, heard])
        self._first, self._last = self._first or heard, heard

        known = (known_wifi_packet if isinstance(link, WifiLink) else known_packet)(sequence, size)
        errors = wrong_bits(frame.payload, known)
        counts = {"frames": 1, "good": int(frame.ok), "samples": heard.samples}
        counts |= {"bits": 8 * size, "errors": errors, "good_bits": 8 * size * frame.ok}
        if frame.raw_bits is not None:
            sent = (
                link._waveform().coded_bits(known, sequence)
                if isinstance(link, WifiLink)
                else _coded_bits(link, sequence % PATTERNS, size)
            )
            counts["raw_errors"], counts["raw_bits"] = bit_errors(frame.raw_bits, sent)
        readings = channel_readings(link, frame)
        for sums in (self._current, self._totals):
            sums[mode].add(counts, readings)

    def _miss(self, after: int, count: int, neighbours: list[_Heard]) -> None:
        """Frames have the mode of a neighbour in their step, or the only mode that there is."""
        modes = {each.mode for each in neighbours} | self._totals.keys()
        first, end = after + 1, after + 1 + count
        while first < end:
            step = first // FRAMES_PER_MODE
            lost = min((step + 1) * FRAMES_PER_MODE, end) - first
            known = [
                each
                for each in neighbours
                if len(modes) == 1
                or each.sequence // FRAMES_PER_MODE == step % (_SEQUENCES // FRAMES_PER_MODE)
            ]
            mode, samples = (known[0].mode, known[0].samples) if known else (_UNKNOWN, 0)
            for sums in (self._current, self._totals):
                sums[mode].add({"frames": lost, "missed": lost, "samples": lost * samples}, {})
            first += lost


def _link_of(link: DataLink, frame: Frame) -> DataLink:
    """The sender's, as far as the frame's header tells."""
    if isinstance(link, WifiLink):
        told = (
            "standard",
            "streams",
            "constellation",
            "code_rate",
            "code",
            "short_prefix",
            "space_time_streams",
        )
        return replace(link, tx=4, **{name: getattr(frame, name) for name in told})
    if isinstance(link, OfdmLink) and frame.streams and frame.constellation and frame.code_rate:
        return _format_2(link, Mode(frame.streams, frame.constellation, frame.code_rate))
    # Of format 1 the receiver does not name the constellation, but the frame's length gives it.
    length = link.pad_before + frame.length + (link.pad_after or 0)
    return min(
        _format_1(link), key=lambda each: abs(_burst_length(each, len(frame.payload)) - length)
    )


@functools.lru_cache(maxsize=16)
def _format_1(link: DataLink) -> list[DataLink]:
    """The link with each constellation that it may have, its own first."""
    plain: dict[str, Any] = {}
    if isinstance(link, OfdmLink):
        plain = {"code": "convolutional", "streams": 1, "code_rate": "1/2"}
    links = []
    for name in dict.fromkeys([link.constellation, *CONSTELLATION_BITS]):
        with suppress(ValueError):
            links.append(replace(link, constellation=name, **plain))
    return links or [link]


@functools.lru_cache(maxsize=256)
def _format_2(link: OfdmLink, mode: Mode) -> OfdmLink:
    # A sender may use more streams than this receiver has antennas.
    return in_mode(replace(link, code="ldpc", rx=max(link.rx, mode.streams)), mode)


@functools.lru_cache(maxsize=256)
def _burst_length(link: Link, size: int) -> int:
    return link.burst_length(size)


@functools.lru_cache(maxsize=80 * PATTERNS)
def _coded_bits(link: Link, pattern: int, size: int) -> Bits | None:
    return coded_bits(link, transmit(link, [known_packet(pattern, size)]))
