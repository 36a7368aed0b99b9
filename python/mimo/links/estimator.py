# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator that a receiver is given, as the C++ calls it."""

import functools
import importlib
import runpy
from typing import Any

import numpy as np

from .._arguments import Samples, array
from ..estimators import Estimator, Grid, least_squares, lmmse
from .link import Link

ESTIMATORS = ("default", "ls", "lmmse")


class CheckedEstimator:
    """Calls an estimator and checks its result. `error` keeps the first exception of either."""

    def __init__(self, function: Estimator, data_aided: bool) -> None:
        self._function = function
        self.data_aided = data_aided
        self.error: BaseException | None = None

    def __call__(self, **fields: Any) -> Samples:
        grid = Grid(**fields)
        shape = (*grid.received.shape, grid.symbols.shape[-1])
        try:
            result = self._function(grid)
            if result is None:
                raise ValueError("the estimator returned None, and must return the channel")
            channel = array("the estimator's result", result, np.complex64)
            if channel.shape not in (shape, shape[1:], (1, *shape[1:])):
                raise ValueError(
                    f"the estimator returned the shape {channel.shape}, but must return "
                    f"[carrier, rx, tx] = {shape[1:]} or [symbol, carrier, rx, tx] = {shape}"
                )
        except BaseException as error:
            self.error = self.error or error
            raise
        return channel


@functools.cache
def find_estimator(name: str) -> str | Estimator:
    """The function that "FILE.py:NAME" or "MODULE:NAME" means. Any other name stays as it is."""
    source, colon, function = name.rpartition(":")
    if not colon:
        return name
    try:
        names = (
            runpy.run_path(source)
            if source.endswith(".py")
            else vars(importlib.import_module(source))
        )
    except Exception as error:
        raise ValueError(
            f"estimator={name!r} cannot be loaded: {type(error).__name__}: {error}"
        ) from error
    if not callable(names.get(function)):
        raise ValueError(f"estimator={name!r}: {source} defines no function {function!r}")
    return names[function]


def choose_estimator(estimator: str | Estimator, link: Link) -> CheckedEstimator | None:
    """None is the link's own."""
    if isinstance(estimator, str):
        estimator = find_estimator(estimator)
    if callable(estimator):
        return CheckedEstimator(estimator, data_aided=True)
    if not isinstance(estimator, str) or estimator not in ESTIMATORS:
        raise ValueError(
            f"estimator={estimator!r} must be a function, FILE.py:NAME, MODULE:NAME or one of "
            + ", ".join(ESTIMATORS)
        )
    if estimator == "default":
        return None
    wiener = functools.partial(lmmse, doppler=getattr(link, "doppler", None) or 0.0)
    return CheckedEstimator(least_squares if estimator == "ls" else wiener, data_aided=False)
