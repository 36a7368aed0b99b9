# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex samples in a file, in any of SigMF's formats."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Samples
from .storage import Pipe, Stored

MOST_CHANNELS = 8


class Capture(NamedTuple):
    """Samples that were taken without a break, and at one frequency."""

    start: int = 0
    frequency: float | None = None
    """The centre frequency in Hz, if it is known."""
    lost: int = 0
    """How many samples the recorder dropped just before `start`."""


@dataclass(frozen=True)
class SampleFile:
    """Interleaved channels in a file, in a member of an archive, or in a pipe."""

    source: Stored | Pipe
    datatype: str
    channels: int
    size: int | None
    """In bytes, from `offset` on. With None, the samples last until the pipe ends."""
    offset: int = 0
    captures: tuple[Capture, ...] = (Capture(),)

    def __post_init__(self) -> None:
        _encoding(self.datatype, self.source)

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def _stride(self) -> int:
        return 2 * self.channels * _encoding(self.datatype, self.source)[2]

    @property
    def length(self) -> int:
        """The samples on each channel, or 0 if only the end of a pipe will tell."""
        return (self.size or 0) // self._stride

    @property
    def faults(self) -> list[str]:
        return [self._truncation()] * bool((self.size or 0) % self._stride)

    def _truncation(self) -> str:
        return (
            f"{self.source} is truncated, or is not {self.channels}-channel {self.datatype}: "
            "it ends within a sample"
        )

    def pieces(self, count: int, report: Callable[[str], None]) -> Iterator[Samples]:
        """At most `count` samples at a time, as [channel, time]. Full scale is 1."""
        stride, left, data = self._stride, self.size, b""
        for block in self.source.blocks(self.offset, count * stride):
            data += block[:left]
            whole = len(data) - len(data) % stride
            yield self._decode(data[:whole])
            data = data[whole:]
            if left is not None and (left := left - len(block)) <= 0:
                return
        if left:
            report(f"{self.source} is truncated: its last {left:,} bytes are missing")
        elif data:
            report(self._truncation())

    def _decode(self, data: bytes) -> Samples:
        order, kind, width = _encoding(self.datatype, self.source)
        if width == 3:
            padding = (1, 0) if order == "<" else (0, 1)
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            data, width = np.pad(triples, ((0, 0), padding)).tobytes(), 4
        with np.errstate(over="ignore", invalid="ignore"):
            parts: NDArray[Any] = np.frombuffer(data, f"{order}{kind}{width}").astype(np.float32)
        if kind != "f":
            parts /= np.float32(2 ** (8 * width - 1))
            parts -= np.float32(kind == "u")
        return parts.view(np.complex64).reshape(-1, self.channels).T


def _encoding(datatype: str, source: object) -> tuple[str, str, int]:
    """The byte order, NumPy's kind and the bytes of each I and Q."""
    match = re.fullmatch(r"([rc])(f32|f64|[iu](?:8|16|24|32))(_le|_be)?", str(datatype))
    if not match:
        raise ValueError(f"{source} has the unknown datatype {datatype!r}")
    if match[1] == "r":
        raise ValueError(
            f"{source} is real-valued ({datatype}), but a receiver needs complex samples"
        )
    return ">" if match[3] == "_be" else "<", match[2][0], int(match[2][1:]) // 8
