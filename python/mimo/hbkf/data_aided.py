# SPDX-License-Identifier: GPL-3.0-or-later
"""Joint tracking and detection on space-time codewords."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Reals, Samples, array, integer, real, text
from .tracker import Estimate, Tracker, settings_of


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
    `mimo.coding.space_time_encode` for `tx` antennas.
    """

    def __init__(self, tracker: Tracker, tx: int = 2, constellation: str = "qpsk") -> None:
        self._kernel = _native.DataAidedTracker(settings_of(tracker), integer("tx", tx))
        self._code = _native.SpaceTimeCode(tx)
        self._points = _native.Constellation(text("constellation", constellation))
        self._carriers = len(tracker.carriers)

    def update(self, received: ArrayLike, known: ArrayLike, elapsed: float = 1.0) -> Detection:
        """Take in one block of codewords that share a channel.

        `received` is [codeword, carrier, slot, rx]. `known` is [codeword, carrier, symbol], and
        holds the pilot symbols, with zeros in the place of data. The first block needs pilots.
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
        return Detection(
            **self._kernel.update(values, pilots, self._points, real("elapsed", elapsed))
        )

    def reset(self) -> None:
        """Forget the channel and all that was learned."""
        self._kernel.reset()
