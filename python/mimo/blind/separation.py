# SPDX-License-Identifier: GPL-3.0-or-later
"""Separation of streams whose code is unknown."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Reals, Samples, array, configure


@dataclass(frozen=True, eq=False)
class Separation:
    """The streams come in no particular order, each within a quarter turn."""

    channel: Samples
    """[rx, tx], in the middle of the block."""
    symbols: Samples
    """[tx, time]: posterior means, or the linear outputs of ICA."""
    drift: Reals
    """[tx]: each stream's carrier offset, in cycles per symbol."""
    noise_variance: float


def separate(
    received: ArrayLike,
    tx: int = 2,
    constellation: str = "qpsk",
    *,
    method: str = "default",
    effort: float = 1.0,
    drift: bool = True,
    iterations: int = 5,
    start: ArrayLike | None = None,
) -> Separation:
    """Find the channel and symbols of `tx` streams in `received` [rx, time], blindly.

    Args:
        received: 4 `tx` to 65,536 symbols on `tx` to 8 antennas. Silence gives zeros.
        tx: streams, 1 to 8.
        constellation: that of every stream.
        method: "default" is ICA, EM, and a search for likelier fits. "published" is ICA, then EM
            on the sphere decoder's bit posteriors. "ica" is ICA alone.
        effort: scales the default's search.
        drift: the default also fits each stream a carrier offset, of up to half a turn per block.
        iterations: of the published EM.
        start: a channel [rx, tx] to take the place of ICA, such as one from pilots.
    """
    config = configure(
        _native.SeparationConfig(),
        tx=tx,
        constellation=constellation,
        method=method,
        effort=effort,
        drift=drift,
        iterations=iterations,
    )
    values = array("received", received, np.complex64, rx=None, time=None)
    first = None if start is None else array("start", start, np.complex64, rx=len(values), tx=tx)
    return Separation(**_native.separate(values, config, first))


def interference(estimate: ArrayLike, channel: ArrayLike) -> float:
    """Inter-component interference of an `estimate` [rx, tx] against the true `channel`.

    It is the power that leaks into a separated stream from the others, over its own, averaged
    over the streams. Their order, phase and scale do not matter.
    """
    found = array("estimate", estimate, complex, rx=None, tx=None)
    true = array("channel", channel, complex, rx=found.shape[0], tx=found.shape[1])
    powers = np.abs(np.linalg.pinv(found) @ true) ** 2
    own = powers.max(axis=1)
    return float(np.mean(powers.sum(axis=1) / own) - 1) if own.all() else float("inf")
