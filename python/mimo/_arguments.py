# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that turn a wrong argument into a ValueError that names it.

Types and shapes are checked here. The C++ kernels check ranges, so that C++ callers get that too.
"""

import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Samples = NDArray[np.complex64]
Reals = NDArray[np.float32]
Curve = NDArray[np.float64]
Bits = NDArray[np.uint8]

Config = TypeVar("Config")


def integer(name: str, value: object, low: int = -(2**31), high: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise ValueError(f"{name}={reprlib.repr(value)} must be an integer")
    if not low <= int(value) <= high:
        raise ValueError(f"{name}={value} must be from {low} to {high}")
    return int(value)


def real(name: str, value: object, low: float = -np.inf, high: float = np.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)) or math.isnan(value):
        raise ValueError(f"{name}={reprlib.repr(value)} must be a real number")
    if not low <= float(value) <= high:
        raise ValueError(f"{name}={value} must be from {low:g} to {high:g}")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name}={reprlib.repr(value)} must be True or False")
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{name}={reprlib.repr(value)} must be a string")
    return value


def integers(name: str, values: object, most: int) -> list[int]:
    if not isinstance(values, Iterable) or isinstance(values, (str, bytes)):
        raise ValueError(f"{name}={reprlib.repr(values)} must be a sequence of integers")
    listed = [integer(name, value) for value, _ in zip(values, range(most + 1), strict=False)]
    if len(listed) > most:
        raise ValueError(f"{name} has more than {most} entries")
    return listed


def array(name: str, values: ArrayLike, dtype: DTypeLike, **axes: int | None) -> NDArray[Any]:
    """`values` as a contiguous array. If `axes` are named, it has those, of the sizes given."""
    try:
        given = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    ready = given.dtype == dtype
    if not ready:
        complex_allowed = np.dtype(dtype).kind == "c"
        if given.dtype.kind not in ("biufc" if complex_allowed else "biuf"):
            raise ValueError(f"{name} must hold {'' if complex_allowed else 'real '}numbers")
    if axes and not _has_sizes(given.shape, axes):
        wanted = ", ".join(
            axis if size is None else f"{axis}={size}" for axis, size in axes.items()
        )
        raise ValueError(f"{name} has shape {given.shape}, but must be [{wanted}]")
    if ready:
        return np.asarray(given, order="C")
    with np.errstate(over="ignore"):
        return np.asarray(given, dtype, order="C")


def _has_sizes(shape: tuple[int, ...], axes: dict[str, int | None]) -> bool:
    if len(shape) != len(axes):
        return False
    for axis, size in enumerate(axes.values()):
        if size is not None and size != shape[axis]:
            return False
    return True


def bit_array(name: str, values: ArrayLike, **axes: int | None) -> Bits:
    given = array(name, values, np.float32, **axes)
    if not ((given == 0) | (given == 1)).all():
        raise ValueError(f"{name} must hold only zeros and ones")
    return given.astype(np.uint8)


def configure(config: Config, **fields: object) -> Config:
    """Set the fields of a C++ configuration. Each must have the type of its default."""
    for name, value in fields.items():
        default = getattr(config, name)
        if default is None:
            checked: object = None if value is None else real(name, value)
        elif isinstance(default, list):
            checked = value
        else:
            checked = {bool: flag, int: integer, float: real, str: text}[type(default)](name, value)  # type: ignore[operator]
        setattr(config, name, checked)
    return config
