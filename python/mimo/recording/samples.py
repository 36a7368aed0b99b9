# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of complex samples, in any of SigMF's formats."""

import re
import tarfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Samples

_SUFFIXES = {
    "cf32": ("cf32", "fc32", "cfile", "32fc"),
    "ci16": ("ci16", "sc16", "cs16", "16sc"),
    "ci8": ("ci8", "sc8", "cs8", "8sc"),
}


@dataclass(frozen=True)
class SampleFile:
    """Interleaved channels in a file, or in a member of an archive."""

    path: Path
    datatype: str
    channels: int
    size: int
    """In bytes, from `offset` on."""
    offset: int = 0
    member: str | None = None

    def __post_init__(self) -> None:
        part_type(self.datatype, self.path)

    @property
    def _stride(self) -> int:
        return 2 * self.channels * part_type(self.datatype, self.path).itemsize

    @property
    def length(self) -> int:
        return self.size // self._stride

    @property
    def spare_bytes(self) -> int:
        return self.size % self._stride

    def pieces(self, length: int, count: int) -> Iterator[Samples]:
        """The first `length` samples, `count` at a time, as [channel, time]. Full scale is 1."""
        part = part_type(self.datatype, self.path)
        full_scale = 1 if part.kind == "f" else 2 ** (8 * part.itemsize - 1)
        with ExitStack() as stack:
            file: IO[bytes] | None
            if self.member:
                file = stack.enter_context(tarfile.open(self.path)).extractfile(self.member)
            else:
                file = stack.enter_context(self.path.open("rb"))
            assert file is not None
            file.seek(self.offset)
            for first in range(0, length, count):
                with np.errstate(over="ignore", invalid="ignore"):
                    parts: NDArray[Any] = np.frombuffer(
                        file.read(min(count, length - first) * self._stride), part
                    ).astype(np.float32)
                    parts = (parts - full_scale * (part.kind == "u")) / np.float32(full_scale)
                yield (
                    parts.astype(np.float32, copy=False)
                    .view(np.complex64)
                    .reshape(-1, self.channels)
                    .T
                )


def part_type(datatype: str, path: Path) -> np.dtype:  # type: ignore[type-arg]
    """The type of each I and Q of a SigMF datatype."""
    match = re.fullmatch(r"([rc])(f32|f64|[iu](?:8|16|32))(_le|_be)?", str(datatype))
    if not match:
        raise ValueError(f"{path} has the unknown datatype {datatype!r}")
    if match[1] == "r":
        raise ValueError(
            f"{path} is real-valued ({datatype}), but a receiver needs complex samples"
        )
    return np.dtype(f"{'>' if match[3] == '_be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")


def recognise(path: Path) -> tuple[str, bool]:
    """The datatype of a raw file, and whether its name said so rather than its content."""
    for datatype, suffixes in _SUFFIXES.items():
        if path.suffix.lower()[1:] in suffixes:
            return datatype, True
    with path.open("rb") as file:
        data = b""
        while len(data) < 4096 and (more := file.read(1 << 20)):
            words = np.frombuffer(more[: len(more) // 4 * 4], "<u4")
            data += words[words != 0].tobytes()
    # Integers read as floats are mostly minute, huge or NaN.
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.frombuffer(data, "<f4"))
        if not data or np.mean((sizes > 1e-12) & (sizes < 1e8)) > 0.9:
            return "cf32", False
    # The two bytes of a 16-bit number differ in spread. I and Q do not.
    low, high = np.frombuffer(data, np.int8).reshape(-1, 2).std(axis=0)
    return ("ci8" if low < 1.2 * high else "ci16"), False
