# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator that a receiver is given, as the C++ calls it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Samples, array
from .._user_code import UserCode, load
from ..channel import Channel, Replay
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


@dataclass(frozen=True)
class WienerFilter:
    """The estimator "lmmse", told a Doppler shift."""

    doppler: float

    def __call__(self, grid: Grid) -> ArrayLike:
        return lmmse(grid, self.doppler)


def estimator_code(name: str) -> UserCode:
    """What "FILE.py:NAME" or "MODULE:NAME" is defined in, as it is now."""
    try:
        return load(name.rpartition(":")[0])
    except Exception as error:
        raise ValueError(
            f"estimator={name!r} cannot be loaded: {type(error).__name__}: {error}"
        ) from error


def find_estimator(name: str) -> str | Estimator:
    """The function that "FILE.py:NAME" or "MODULE:NAME" means. Any other name stays as it is."""
    source, colon, attribute = name.rpartition(":")
    if not colon:
        return name
    function = vars(estimator_code(name).module).get(attribute)
    if not callable(function):
        raise ValueError(f"estimator={name!r}: {source} defines no function {attribute!r}")
    return function


def has_doppler(channel: Channel) -> bool:
    """Whether the channel's `doppler` applies."""
    return channel.fading == "jakes" and not isinstance(channel.profile, Replay)


def told_doppler(estimator: str | Estimator, link: Link, channel: Channel) -> str | Estimator:
    """Where the channel is emulated, "lmmse" is told its Doppler shift, unless the link has one."""
    if estimator != "lmmse" or getattr(link, "doppler", None) is not None:
        return estimator
    moving = has_doppler(channel) and channel.doppler
    return WienerFilter(min(channel.doppler, 0.01)) if moving else estimator


def choose_estimator(estimator: str | Estimator, link: Link) -> CheckedEstimator | None:
    """None is the link's own."""
    if isinstance(estimator, str):
        estimator = find_estimator(estimator)
    if callable(estimator):
        return CheckedEstimator(estimator, data_aided=not isinstance(estimator, WienerFilter))
    if not isinstance(estimator, str) or estimator not in ESTIMATORS:
        raise ValueError(
            f"estimator={estimator!r} must be a function, FILE.py:NAME, MODULE:NAME or one of "
            + ", ".join(ESTIMATORS)
        )
    if estimator == "default":
        return None
    wiener = WienerFilter(getattr(link, "doppler", None) or 0.0)
    return CheckedEstimator(least_squares if estimator == "ls" else wiener, data_aided=False)
