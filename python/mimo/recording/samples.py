# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex samples in a file, in any of SigMF's formats."""

import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Samples
from .datatypes import encoding, part_type, recognise
from .storage import Pipe, Stored

# The last two are released under this module's name too.
__all__ = ["MOST_CHANNELS", "Capture", "SampleFile", "part_type", "recognise"]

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

    path: Path
    datatype: str
    channels: int
    size: int | None
    """In bytes, from `offset` on. With None, the samples last until the pipe ends."""
    offset: int = 0
    member: str | None = None
    """The name of the samples within the archive at `path`."""
    captures: tuple[Capture, ...] = (Capture(),)
    opened: Stored | Pipe | None = None
    """What `path` and `member` name, if it has been looked up already."""

    @classmethod
    def of(
        cls,
        source: Stored | Pipe,
        datatype: str,
        channels: int,
        size: int | None,
        offset: int,
        captures: tuple[Capture, ...],
    ) -> "SampleFile":
        return cls(source.path, datatype, channels, size, offset, None, captures, source)

    def __post_init__(self) -> None:
        encoding(self.datatype, self.opened or self.path)

    @property
    def source(self) -> Stored | Pipe:
        if self.opened:
            return self.opened
        whole = Stored.at(self.path)
        return whole.members(zipfile.is_zipfile(self.path))[self.member] if self.member else whole

    @property
    def _stride(self) -> int:
        return 2 * self.channels * encoding(self.datatype, self.opened or self.path)[2]

    @property
    def length(self) -> int:
        """The samples on each channel, or 0 if only the end of a pipe will tell."""
        return (self.size or 0) // self._stride

    @property
    def spare_bytes(self) -> int:
        return (self.size or 0) % self._stride

    @property
    def faults(self) -> list[str]:
        return [self._truncation()] if self.spare_bytes else []

    def _truncation(self) -> str:
        return (
            f"{self.source} is truncated, or is not {self.channels}-channel {self.datatype}: "
            "it ends within a sample"
        )

    def pieces(
        self, length: int | None, count: int, report: Callable[[str], None] | None = None
    ) -> Iterator[Samples]:
        """The first `length` samples or all, at most `count` at a time, as [channel, time].

        Full scale is 1. If the samples end too early, `report` is told.
        """
        stride, data = self._stride, b""
        left = self.size if length is None else length * stride
        for block in self.source.blocks(self.offset, count * stride):
            data += block[:left]
            whole = len(data) - len(data) % stride
            yield self._decode(data[:whole])
            data = data[whole:]
            if left is not None and (left := left - len(block)) <= 0:
                return
        if report and left:
            report(f"{self.source} is truncated: its last {left:,} bytes are missing")
        elif report and data:
            report(self._truncation())

    def _decode(self, data: bytes) -> Samples:
        order, kind, width = encoding(self.datatype, self.opened or self.path)
        if width == 3:
            padding = (1, 0) if order == "<" else (0, 1)
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            data = np.pad(triples, ((0, 0), padding)).tobytes()
        part = part_type(self.datatype, self.path)
        with np.errstate(over="ignore", invalid="ignore"):
            parts: NDArray[Any] = np.frombuffer(data, part).astype(np.float32)
        if kind != "f":
            parts /= np.float32(2 ** (8 * part.itemsize - 1))
            parts -= np.float32(kind == "u")
        return parts.view(np.complex64).reshape(-1, self.channels).T
