# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr_mimo rx saves of Wi-Fi: a pcap file."""

import os
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from .._files import check_writable
from ..links import Frame
from ..recording import Recording
from ..wifi import PcapWriter
from .pipes import Destination

SUFFIXES = (".pcap", ".pcapng", ".cap")
_MOST_ADDRESSES = 10_000
_LISTED_ADDRESSES = 5
_REASONS = {
    "bandwidth": "wider than 20 MHz",
    "multi_user": "for several users",
    "standard": "of 802.11ax or later",
    "streams": "with more streams than antennas",
    "mode": "in a rare mode",
    "sounding": "without data",
}


def is_capture(place: Destination) -> bool:
    """Any other output is for a file that gr_mimo tx has sent."""
    return bool(place.pipe) or _is_special(place.path) or place.path.suffix.lower() in SUFFIXES


def _is_special(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


def began_at(recording: Recording) -> float:
    """The time of a recording's first sample in seconds since 1970, or zero if it states none."""
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        stated = recording.metadata["captures"][0]["core:datetime"]
        return float(
            np.clip(np.datetime64(stated.removesuffix("Z"), "us").astype(int) / 1e6, 0, 2**32)
        )
    return 0


class CaptureOutput:
    """A file is opened only once the samples flow, so that a failure to start replaces nothing.

    The capture ends when a pipe's reader closes it. `began` is as for `PcapWriter`.
    """

    def __init__(
        self, place: Destination, rate: float, frequency: float | None, began: float | None
    ) -> None:
        if place.pipe and os.isatty(place.pipe.fileno()):
            raise ValueError("standard output is a terminal: pipe the frames on, or name a file")
        self._file: IO[bytes] | None = None
        if place.pipe:
            self._file = os.fdopen(os.dup(place.pipe.fileno()), "wb")
        elif _is_special(place.path):
            if place.path.is_fifo():
                print(f"gr_mimo rx: waiting for a reader of {place.path}", file=sys.stderr)
            self._file = place.path.open("wb")
        else:
            check_writable(place.path)
        self._place = place
        self._settings = (rate, frequency, began)
        self._writer: PcapWriter | None = None
        self._error: OSError | None = None
        self._waiting: list[Frame] = []
        self._good = 0
        self._senders: Counter[str] = Counter()
        self._passed_over: Counter[str] = Counter()

    def add(self, frame: Frame) -> None:
        if frame.unsupported:
            self._passed_over[frame.unsupported] += 1
        if not frame.ok:
            return
        self._waiting.append(frame)
        if frame.address and (
            frame.address in self._senders or len(self._senders) < _MOST_ADDRESSES
        ):
            self._senders[frame.address] += 1

    def deliver(self) -> None:
        waiting, self._waiting = self._waiting, []
        if self._error:
            return
        try:
            self._file = self._file or self._place.path.open("wb")
            self._writer = self._writer or PcapWriter(self._file, *self._settings)
            for frame in waiting:
                self._writer.add(frame.payload, frame.stats())
            self._file.flush()
            self._good = self._writer.frames
        except OSError as error:
            self._error = error

    def complete(self) -> bool:
        return self._error is not None

    def progress(self) -> str:
        return f"{len(self._senders)} transmitters"

    def conclude(self) -> tuple[bool, str]:
        with suppress(OSError):  # a write that failed fails again here
            if self._file:
                self._file.close()
        closed = isinstance(self._error, BrokenPipeError)
        lines = [
            f"Skipped {count} bursts {_REASONS[reason]}."
            for reason, count in self._passed_over.most_common()
        ]
        lines += [
            f"{address} sent {count} frames."
            for address, count in self._senders.most_common(_LISTED_ADDRESSES)
        ]
        lines.append(self._place.rename(f"{self._place.path}: {self._good} frames"))
        if self._error:
            lines[-1] += (
                ", until its reader closed it" if closed else f", and then: {self._error.strerror}"
            )
        return closed or (self._good > 0 and not self._error), "\n".join(lines)
