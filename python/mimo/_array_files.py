# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's and MATLAB's files of named arrays, written without holding the arrays in memory."""

import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ._files import PathLike

Arrays = Mapping[str, NDArray[Any]]

MOST_MAT_BYTES = 2**31 - 4096
"""Of one array."""
# A MAT-file's codes for an array's class, and for the type of its elements.
_MAT_CODES = {"f4": (7, 7), "f8": (6, 9), "i8": (14, 12), "b1": (9, 2)}


@dataclass(frozen=True)
class Table:
    """Records whose fields each become an array, with the records along its first axis."""

    dtype: np.dtype[Any]
    count: int
    pieces: Callable[[], Iterable[NDArray[Any]]]

    def shape(self, name: str) -> tuple[int, ...]:
        return (self.count, *self.dtype[name].shape)


def is_mat(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".mat"


def write_npz(file: BinaryIO, constants: Arrays, table: Table) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in constants.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value)
        for name in table.dtype.names or ():
            kind = table.dtype[name].base.str
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(
                    member, {"descr": kind, "fortran_order": False, "shape": table.shape(name)}
                )
                for piece in table.pieces():
                    member.write(piece[name].tobytes())


def write_mat(file: BinaryIO, constants: Arrays, table: Table) -> None:
    """Level 5. SciPy writes the constants, but would copy the table's arrays whole."""
    from scipy.io import savemat

    savemat(file, {name: value.astype(float) for name, value in constants.items()})
    for name in table.dtype.names or ():
        _write_mat_array(file, table, name)


def _write_mat_array(file: BinaryIO, table: Table, name: str) -> None:
    def element(code: int, data: bytes) -> bytes:
        return struct.pack("=II", code, len(data)) + data + bytes(-len(data) % 8)

    kind = table.dtype[name].base
    parts: list[Any] = [np.real, np.imag] if kind.kind == "c" else [np.real]
    real = np.zeros(0, kind).real.dtype
    array_class, element_type = _MAT_CODES[real.str[1:]]
    flags = array_class | 0x800 * (kind.kind == "c") | 0x200 * (kind.kind == "b")
    shape = (*table.shape(name), 1)[: max(len(table.shape(name)), 2)]
    head = element(6, struct.pack("=II", flags, 0))
    head += element(5, struct.pack(f"={len(shape)}i", *shape)) + element(1, name.encode())
    size = math.prod(shape) * real.itemsize
    padded = size + -size % 8
    file.write(struct.pack("=II", 14, len(head) + len(parts) * (8 + padded)) + head)
    for part in parts:
        file.write(struct.pack("=II", element_type, size))
        start, done = file.tell(), 0
        for piece in table.pieces():
            # MATLAB's first axis runs fastest, so each piece adds a little to every column.
            for index, column in enumerate(part(piece[name]).T.reshape(-1, len(piece))):
                file.seek(start + (index * table.count + done) * real.itemsize)
                file.write(column.tobytes())
            done += len(piece)
        file.seek(start + size)
        file.write(bytes(padded - size))


def read_arrays(path: PathLike, names: Sequence[str]) -> dict[str, NDArray[Any]]:
    """Those of `names` that a .npz or .mat file has. MATLAB's have two axes or more."""
    with open(path, "rb") as file:
        if is_mat(path):
            return _read_mat(file, path, names)
        try:
            with np.lib.npyio.NpzFile(file) as archive:  # type: ignore[arg-type]
                return {name: archive[name] for name in names if name in archive}
        except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"{path} is not a readable .npz file: {error}") from error


def _read_mat(file: BinaryIO, path: PathLike, names: Sequence[str]) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat

    try:
        found = loadmat(file, variable_names=names)
    except NotImplementedError:
        raise ValueError(f"{path} is a MAT-file of version 7.3: save it with -v7") from None
    except Exception as error:  # SciPy raises whatever its parser meets
        raise ValueError(f"{path} is not a readable .mat file: {error}") from error
    return {name: np.asarray(found[name]) for name in names if name in found}
