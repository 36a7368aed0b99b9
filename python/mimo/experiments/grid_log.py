# SPDX-License-Identifier: GPL-3.0-or-later
"""Training data from real air: the grids of good frames, with their decoded symbols.

The file is a row of NumPy's .npy arrays, each of which is one record.
"""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._arguments import Samples
from .._files import PathLike, check_writable
from ..estimators import Grid

VERSION = 1


class GridLog:
    """Give it to a receiver as `grids`. Each grid goes to the file at once, and none is held.

    An earlier file stays until the first grid. If writing fails, logging ends and `error` says why.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        check_writable(self.path)
        self.frames = 0
        self.error: OSError | None = None

    def __call__(self, grid: Grid, symbols: Samples) -> None:
        if self.error:
            return
        values = {"grid_version": VERSION, **vars(grid), "decoded": symbols}
        kinds = [(name, np.asarray(each).dtype, np.shape(each)) for name, each in values.items()]
        try:
            with self.path.open("ab" if self.frames else "wb") as file:
                np.save(file, np.array(tuple(values.values()), kinds))
            self.frames += 1
        except OSError as error:
            self.error = error

    def __str__(self) -> str:
        if self.error:
            return f"{self.path}: writing failed after {self.frames} grids: {self.error}"
        if self.frames:
            return f"{self.path}: the grids of {self.frames} frames"
        return f"{self.path} was not written, since no frame was good"


def read_grids(path: PathLike) -> Iterator[tuple[Grid, Samples]]:
    """One at a time: a frame's grid before decoding, and its symbols [symbol, carrier, tx].

    A file that was cut off gives all its whole grids.
    """
    size = Path(path).stat().st_size
    with open(path, "rb") as file:
        while (record := _next_record(file, path, size)) is not None:
            values = (record[each.name] for each in fields(Grid))
            yield Grid(*(each if each.ndim else each.item() for each in values)), record["decoded"]


def _next_record(file: BinaryIO, path: PathLike, size: int) -> Any:
    start = file.tell()
    try:
        np.lib.format.read_magic(file)
        shape, _, kind = np.lib.format.read_array_header_1_0(file)
    except ValueError as error:
        if file.tell() >= size and start > 0:
            return None
        raise ValueError(f"{path} is not a file of grids, at byte {start}: {error}") from None
    if shape or kind.hasobject or "grid_version" not in (kind.names or ()):
        raise ValueError(f"{path} is not a file of grids: it holds other arrays")
    if file.tell() + kind.itemsize > size:
        return None
    record = np.frombuffer(bytearray(file.read(kind.itemsize)), kind).reshape(())
    if record["grid_version"] != VERSION:
        raise ValueError(f"{path} has version {record['grid_version']}, and needs a later gr-mimo")
    return record
