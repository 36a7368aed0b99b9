# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator that a receiver is given, as the C++ calls it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Samples, array, real
from ..channel import Channel, Replay
from ..estimators import Estimator, Grid, least_squares, lmmse
from .link import Link
from .user_functions import Checked, find_function, instance_of

ESTIMATORS = ("default", "ls", "lmmse")


class CheckedEstimator(Checked):
    """Calls an estimator and checks its result. It resets one with state for each new stream."""

    def __init__(self, function: Estimator, data_aided: bool) -> None:
        self._function = function
        self.data_aided = data_aided
        owner = getattr(function, "func", function)  # of a partial
        self._reset = getattr(getattr(owner, "__self__", owner), "reset", None)  # of a method
        self._restarted = False
        if callable(self._reset):
            self._reset()

    @property
    def has_state(self) -> bool:
        return callable(self._reset)

    def restart(self) -> None:
        """The reset waits for the next grid, whose frame then takes any exception."""
        self._restarted = True

    def __call__(self, **fields: Any) -> Samples:
        grid = Grid(**fields)
        shape = (*grid.received.shape, grid.symbols.shape[-1])
        with self.keeping_errors():
            if self._restarted and callable(self._reset):
                self._restarted = False
                self._reset()
            result = self._function(grid)
            if result is None:
                raise ValueError("the estimator returned None, and must return the channel")
            channel = array("the estimator's result", result, np.complex64)
            if channel.shape not in (shape, shape[1:], (1, *shape[1:])):
                raise ValueError(
                    f"the estimator returned the shape {channel.shape}, but must return "
                    f"[carrier, rx, tx] = {shape[1:]} or [symbol, carrier, rx, tx] = {shape}"
                )
        return channel


@dataclass(frozen=True)
class WienerFilter:
    """The estimator "lmmse", told a Doppler shift."""

    doppler: float

    def __post_init__(self) -> None:
        real("doppler", self.doppler, 0, 0.01)

    def __call__(self, grid: Grid) -> ArrayLike:
        return lmmse(grid, self.doppler)


def find_estimator(name: str) -> str | Estimator:
    """The function that "FILE.py:NAME" or "MODULE:NAME" means. Any other name stays as it is."""
    # A released name. The receivers themselves go through choose_estimator.
    return find_function("estimator", name, ()) if ":" in name else name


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
    estimator = find_function("estimator", estimator, ESTIMATORS)
    if callable(estimator):
        function = instance_of("estimator", estimator)
        return CheckedEstimator(function, data_aided=not isinstance(function, WienerFilter))
    if estimator == "default":
        return None
    wiener = WienerFilter(min(getattr(link, "doppler", None) or 0.0, 0.01))
    return CheckedEstimator(least_squares if estimator == "ls" else wiener, data_aided=False)
