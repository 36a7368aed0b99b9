# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's and MATLAB's files of named arrays, which are written in pieces and read in parts."""

import math
import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ._files import PathLike

Arrays = Mapping[str, NDArray[Any]]

MOST_MAT_BYTES = 2**31 - 4096
"""Of one array."""
# A MAT-file's codes for an array's class, and for the type of its elements.
_MAT_CODES = {"f4": (7, 7), "f8": (6, 9), "i8": (14, 12), "b1": (9, 2), "u2": (4, 4)}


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

    def numbers(values: NDArray[Any]) -> NDArray[Any]:
        """A string becomes a row of 16-bit characters, which MATLAB pads with spaces."""
        if values.dtype.kind != "U":
            return values
        codes = np.ascontiguousarray(values)[:, None].view(np.uint32)
        return np.where(codes == 0, ord(" "), codes).astype(np.uint16)

    empty = numbers(np.zeros(0, table.dtype)[name])
    kind = empty.dtype
    parts: list[Any] = [np.real, np.imag] if kind.kind == "c" else [np.real]
    real = np.zeros(0, kind).real.dtype
    array_class, element_type = _MAT_CODES[real.str[1:]]
    flags = array_class | 0x800 * (kind.kind == "c") | 0x200 * (kind.kind == "b")
    shape = (table.count, *empty.shape[1:], 1)[: max(empty.ndim, 2)]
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
            for index, column in enumerate(part(numbers(piece[name])).T.reshape(-1, len(piece))):
                file.seek(start + (index * table.count + done) * real.itemsize)
                file.write(column.tobytes())
            done += len(piece)
        file.seek(start + size)
        file.write(bytes(padded - size))


@dataclass(frozen=True)
class StoredArray:
    """An array of which only the size has been read."""

    shape: tuple[int, ...]
    size: int
    """In bytes."""
    read: Callable[[slice], NDArray[Any]]
    """Gives a part along the first axis, which must not be stepped."""


def stored_arrays(path: PathLike, names: Sequence[str]) -> dict[str, StoredArray]:
    """Those of `names` that a .npz or .mat file has."""
    with open(path, "rb") as file, _parsing(path):
        if is_mat(path):
            return _list_mat(file, path, names)
        with zipfile.ZipFile(file) as archive:
            members = {each.removesuffix(".npy"): each for each in archive.namelist()}
            return {
                name: _list_npy(archive, path, members[name]) for name in names if name in members
            }


@contextmanager
def _parsing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        if is_mat(path):
            raise ValueError(f"{path} is a MAT-file of version 7.3: save it with -v7") from None
        raise ValueError(f"{path} is compressed in a way that Python cannot read") from None
    except MemoryError:
        raise
    except Exception as error:  # the libraries raise whatever their parsers meet
        kind = ".mat" if is_mat(path) else ".npz"
        raise ValueError(f"{path} is not a readable {kind} file: {error}") from error


def read_npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is in Fortran order, and the type. The file is left at the values."""
    npy = np.lib.format
    is_old = npy.read_magic(file) == (1, 0)
    return (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(file)


def _list_npy(archive: zipfile.ZipFile, path: PathLike, member: str) -> StoredArray:
    with archive.open(member) as file:
        shape, by_column, kind = read_npy_header(file)
        start = file.tell()

    def read(part: slice) -> NDArray[Any]:
        with _parsing(path), zipfile.ZipFile(path) as again, again.open(member) as file:
            rows = range(shape[0])[part] if shape else range(0)
            if by_column or not shape or len(rows) == shape[0]:
                whole = np.lib.format.read_array(file)
                return whole[part] if shape else whole
            row_bytes = math.prod(shape[1:]) * kind.itemsize
            file.seek(start + rows.start * row_bytes)
            return np.frombuffer(file.read(len(rows) * row_bytes), kind).reshape(-1, *shape[1:])

    return StoredArray(shape, math.prod(shape) * kind.itemsize, read)


def _list_mat(file: BinaryIO, path: PathLike, names: Sequence[str]) -> dict[str, StoredArray]:
    from scipy.io import loadmat, whosmat

    def read(name: str, part: slice) -> NDArray[Any]:
        with _parsing(path), open(path, "rb") as again:
            return np.asarray(loadmat(again, variable_names=[name])[name])[part]

    # The listing does not tell whether an array is complex.
    return {
        name: StoredArray(
            shape, math.prod(shape) * (8 if kind == "single" else 16), partial(read, name)
        )
        for name, shape, kind in whosmat(file)
        if name in names
    }
