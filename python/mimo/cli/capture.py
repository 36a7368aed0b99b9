# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr_mimo rx saves of Wi-Fi: a pcap file."""

import os
from collections import Counter
from pathlib import Path
from typing import IO

from .._files import check_writable
from ..links import Frame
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
    path: Path = place.path
    special = path.is_fifo() or path.is_char_device()
    return bool(place.pipe) or special or path.suffix.lower() in SUFFIXES


class CaptureOutput:
    """It opens its file only once the samples flow, so that a failure to start replaces nothing."""

    def __init__(
        self, place: Destination, rate: float, frequency: float | None, live: bool
    ) -> None:
        if place.pipe and os.isatty(place.pipe.fileno()):
            raise ValueError("standard output is a terminal: pipe the frames on, or name a file")
        if not place.pipe and not place.path.is_fifo():
            check_writable(place.path)
        self._place = place
        self._settings = (rate, frequency, None if live else 0)
        self._file: IO[bytes] | None = None
        self._writer: PcapWriter | None = None
        self._waiting: list[Frame] = []
        self._good = 0
        self._senders: Counter[str] = Counter()
        self._passed_over: Counter[str] = Counter()

    def add(self, frame: Frame) -> None:
        if frame.unsupported:
            self._passed_over[frame.unsupported] += 1
        if not frame.ok:
            return
        self._good += 1
        self._waiting.append(frame)
        if frame.address and (
            frame.address in self._senders or len(self._senders) < _MOST_ADDRESSES
        ):
            self._senders[frame.address] += 1

    def deliver(self) -> None:
        if not (self._file and self._writer):
            self._file = self._place.pipe or self._place.path.open("wb")
            self._writer = PcapWriter(self._file, *self._settings)
        waiting, self._waiting = self._waiting, []
        for frame in waiting:
            self._writer.add(frame.payload, frame.stats())
        self._file.flush()

    def complete(self) -> bool:
        return False

    def progress(self) -> str:
        return f"{len(self._senders)} transmitters"

    def conclude(self) -> tuple[bool, str]:
        if self._file and not self._place.pipe:
            self._file.close()
        lines = [
            f"Skipped {count} bursts {_REASONS[reason]}."
            for reason, count in self._passed_over.most_common()
        ]
        lines += [
            f"{address} sent {count} frames."
            for address, count in self._senders.most_common(_LISTED_ADDRESSES)
        ]
        lines.append(self._place.rename(f"{self._place.path}: {self._good} frames"))
        return self._good > 0, "\n".join(lines)
