# SPDX-License-Identifier: GPL-3.0-or-later
"""Joint tracking and detection on space-time codewords."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Reals, Samples, array, integer, real, text
from .tracker import Estimate, Tracker, settings_of, warn_of_stray


@dataclass(frozen=True, eq=False)
class Detection(Estimate):
    """The channel after one update, and the block's symbols as seen through it."""

    symbols: Samples
    """[codeword, carrier, symbol]: posterior means, or decisions with the published method."""
    llrs: Reals
    """[codeword, carrier, symbol, bit]: log P(1)/P(0), allowing for the estimate's variance."""


class DataAidedTracker:
    """A tracker to which detected data serve as further pilots (D-HBKF).

    It runs a fresh tracker with the settings of `tracker`, whose `carriers` must list the data
    carriers too. `noise_variance` here is that of one received value, not of a channel
    estimate as it is for `Tracker`. The codewords are those of
    `mimo.coding.space_time_encode` for `tx` antennas. It can be copied and pickled.
    """

    def __init__(self, tracker: Tracker, tx: int = 2, constellation: str = "qpsk") -> None:
        self._kernel = _native.DataAidedTracker(settings_of(tracker), integer("tx", tx))
        self._code = _native.SpaceTimeCode(tx)
        self._points = _native.Constellation(text("constellation", constellation))
        self._carriers = len(tracker.carriers)
        self._warned = False
        self._arguments = (copy.copy(tracker), tx, constellation)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments, {"learned": self._kernel.save()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._kernel.restore(state["learned"])

    def update(
        self,
        received: ArrayLike,
        known: ArrayLike,
        elapsed: float = 1.0,
        *,
        constellation: str | None = None,
    ) -> Detection:
        """Take in one block of codewords that share a channel.

        `received` is [codeword, carrier, slot, rx]. `known` is [codeword, carrier, symbol], and
        holds the pilot symbols, with zeros in the place of data. The first block needs pilots.
        `constellation` is that of this block, if it differs from the constructor's.
        """
        values = array(
            "received",
            received,
            np.complex64,
            codeword=None,
            carrier=self._carriers,
            slot=self._code.slots,
            rx=None,
        )
        pilots = array(
            "known",
            known,
            np.complex64,
            codeword=len(values),
            carrier=self._carriers,
            symbol=self._code.symbols,
        )
        points = self._points
        if constellation is not None:
            points = _native.Constellation(text("constellation", constellation))
        result = Detection(**self._kernel.update(values, pilots, points, real("elapsed", elapsed)))
        self._warned = self._warned or warn_of_stray(
            result.stray_delay, settings_of(self._arguments[0])
        )
        return result

    def reset(self) -> None:
        """Forget the channel and all that was learned."""
        self._kernel.reset()
