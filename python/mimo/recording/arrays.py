# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays that NumPy or MATLAB saved."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np

from .._array_files import read_npy_header
from .recording import RATE_KEY, Recording
from .samples import MOST_CHANNELS, Capture, SampleFile
from .storage import Spool, Stored

MOST_MATLAB_VALUES = 1 << 24
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "rate")
_FREQUENCY_NAMES = ("fc", "frequency", "freq", "centerfrequency", "centrefrequency", "centerfreq")
_LEAST_HERTZ = 1e3
"""A smaller rate or frequency is normalised, or in a unit that the file does not state."""


class _Array(NamedTuple):
    """What the header of a .npy file says. Its `shape` is that of the values in C order."""

    source: Stored
    shape: tuple[int, ...]
    dtype: "np.dtype[Any]"
    offset: int

    @classmethod
    def read(cls, source: Stored) -> "_Array":
        with source.open() as file:
            try:
                shape, fortran, dtype = read_npy_header(file)
                if min(shape, default=0) < 0:
                    raise ValueError(shape)
            except (ValueError, SyntaxError, TypeError, TokenError):
                raise ValueError(f"{source} is not a NumPy file, or is damaged") from None
            shape = tuple(size for size in shape if size != 1)
            return cls(source, shape[::-1] if fortran else shape, dtype, file.tell())

    def layout(self) -> tuple[str, tuple[int, ...]]:
        """The SigMF datatype, and the shape in complex samples."""
        part, shape = self.dtype, self.shape
        if part.kind == "c":
            part = np.dtype(f"{part.str[0]}f{part.itemsize // 2}")
        elif part.names and len(part.names) == 2 and part[0] == part[1]:  # I and Q as two fields
            part = part[0] if 2 * part[0].itemsize == part.itemsize else part
        elif len(shape) == 3 and shape[2] == 2:  # I and Q on the last axis
            shape = shape[:2]
        elif part.kind in "fiu":
            raise ValueError(
                f"{self.source} is real-valued ({part}), but a receiver needs complex samples: "
                "save I + 1j * Q"
            )
        if part.str[1:] not in ("f4", "f8", "i1", "i2", "i4", "u1", "u2", "u4"):
            raise ValueError(f"{self.source} holds {self.dtype}: save the samples as complex64")
        if len(shape) not in (1, 2) or (len(shape) == 2 and not 0 < min(shape) <= MOST_CHANNELS):
            raise ValueError(
                f"{self.source} has the shape {self.shape}, but needs an axis for time and at most "
                f"one more, of 1 to {MOST_CHANNELS} antennas"
            )
        return f"c{part.kind}{8 * part.itemsize}{'_be' * (part.str[0] == '>')}", shape

    def holds_samples(self) -> bool:
        with suppress(ValueError):
            return max(self.layout()[1]) > MOST_CHANNELS
        return False

    def number(self) -> float | None:
        if self.shape or self.dtype.kind not in "fiu":
            return None
        data = self.source.head(self.offset + self.dtype.itemsize)[self.offset :]
        return float(np.frombuffer(data, self.dtype)[0]) if data else None


def add_npy(recording: Recording, source: Stored) -> None:
    _add_array(recording, _Array.read(source), None, None)


def add_npz(recording: Recording, members: Mapping[str, Stored], variable: str | None) -> None:
    arrays = {name.removesuffix(".npy"): _Array.read(each) for name, each in members.items()}
    source = next(iter(members.values()))
    fitting = [name for name, array in arrays.items() if array.holds_samples()]
    chosen = _choose(source, list(arrays), fitting, variable)
    numbers = {name: array.number() for name, array in arrays.items()}
    _add_array(recording, arrays[chosen], *_rate_and_frequency(numbers))


def add_mat(recording: Recording, source: Stored, variable: str | None) -> None:
    names, values = _load_mat(source, variable)
    fitting = [
        name
        for name, value in values.items()
        if value.dtype.kind == "c" and value.squeeze().ndim <= 2
        if min(value.shape) <= MOST_CHANNELS < max(value.shape)
    ]
    chosen = _choose(source, names, fitting, variable)
    if chosen not in values:
        raise ValueError(f"{chosen} in {source} is not a numeric array")
    numbers = {
        name: float(value.item())
        for name, value in values.items()
        if value.size == 1 and value.dtype.kind in "fiu"
    }
    # The copy frees the memory, and is then read like any other NumPy file.
    spool = Spool()
    with spool.path.open("wb") as file:
        np.save(file, values[chosen])
        copy = replace(source, size=file.tell(), copy=spool)
    _add_array(recording, _Array.read(copy), *_rate_and_frequency(numbers))


def _load_mat(source: Stored, variable: str | None) -> tuple[list[str], dict[str, Any]]:
    """The names of all variables, and the numeric ones that may be needed."""
    import scipy.io  # slow, and every command loads this module

    numeric = ("double", "single", "int", "uint")
    with source.open() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            listed = scipy.io.whosmat(file)
            sizes = {
                name: math.prod(shape)
                for name, shape, kind in listed
                if kind.startswith(numeric) and (variable in (None, name) or math.prod(shape) == 1)
            }
            if (total := sum(sizes.values())) <= MOST_MATLAB_VALUES:
                file.seek(0)
                loaded = scipy.io.loadmat(file, variable_names=list(sizes))
                return [name for name, *_ in listed], {name: loaded[name] for name in sizes}
        except Exception as error:  # SciPy raises many kinds for a damaged file
            raise ValueError(f"{source} is not a MATLAB file, or is truncated: {error}") from None
    raise ValueError(
        f"{source} holds {total:,} values, and the limit for a MATLAB file is "
        f"{MOST_MATLAB_VALUES:,}. Write longer recordings as raw files, with fwrite"
    )


def _choose(source: Stored, names: list[str], fitting: list[str], variable: str | None) -> str:
    listed = ", ".join(names[:20]) or "nothing"
    if variable is not None:
        if variable not in names:
            raise ValueError(f"{source} has no variable {variable!r}. It holds {listed}")
        return variable
    if len(fitting) > 1:
        raise ValueError(
            f"{source} holds several arrays of samples: {', '.join(fitting[:20])}. "
            "Choose one, with --variable"
        )
    if not fitting:
        raise ValueError(
            f"{source} holds no complex array with an axis for time and at most {MOST_CHANNELS} "
            f"antennas. Its variables are real-valued or of another shape: {listed}"
        )
    return fitting[0]


def _rate_and_frequency(numbers: Mapping[str, float | None]) -> tuple[float | None, float | None]:
    hertz = {
        name.lower().replace("_", "").removesuffix("hz"): value
        for name, value in numbers.items()
        if value is not None and _LEAST_HERTZ <= value <= 1e12
    }
    rate, frequency = (
        next((hertz[name] for name in names if name in hertz), None)
        for names in (_RATE_NAMES, _FREQUENCY_NAMES)
    )
    return rate, frequency


def _add_array(
    recording: Recording, array: _Array, rate: float | None, frequency: float | None
) -> None:
    datatype, shape = array.layout()
    source, size = array.source, math.prod(array.shape) * array.dtype.itemsize
    if (held := source.size - array.offset) < size:
        recording.faults.append(f"{source} is truncated: it holds {held:,} of {size:,} bytes")
    # Time is the longer axis. Where it is the inner one, each antenna has its own run of bytes.
    runs, channels = 1, 1
    if len(shape) == 2:
        runs, channels = (shape[0], 1) if shape[0] < shape[1] else (1, shape[1])
    run_bytes = size // runs
    for first in range(0, runs * run_bytes, run_bytes) if size else [0]:
        present = min(run_bytes, max(held - first, 0))
        captures = (Capture(0, frequency),)
        recording.add(
            SampleFile.of(source, datatype, channels, present, array.offset + first, captures),
            rate,
            {"global": {"core:datatype": datatype, RATE_KEY: rate}},
        )
