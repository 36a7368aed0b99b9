# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that turns each fixed number of input items into a frame of symbols."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ._arguments import Samples, text
from ._block import KeptAlive


class Framer(KeptAlive, gr.basic_block):
    """Collects `length` items of each input, and sends `encode` of them on `tx` streams.

    `encode` maps [input, item] to [tx, time]. A frame may be larger than the scheduler's buffers.
    Items that do not fill a last frame are not sent.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[type],
        length: int,
        tx: int,
        encode: Callable[[NDArray[Any]], Samples],
        start_tag: str,
    ) -> None:
        super().__init__(name=name, in_sig=list(inputs), out_sig=[np.complex64] * tx)
        self._collected: NDArray[Any] = np.zeros((len(inputs), length), inputs[0])
        self._filled = 0
        self._unsent: Samples = np.zeros((tx, 0), np.complex64)
        self._encode = encode
        self._start_tag = text("start_tag", start_tag)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._unsent.size else 1] * ninputs

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if not self._unsent.size:
            self._collect(input_items)
        count = min(self._unsent.shape[1], *map(len, output_items))
        for target, symbols in zip(output_items, self._unsent, strict=True):
            target[:count] = symbols[:count]
        self._unsent = self._unsent[:, count:]
        return count

    def _collect(self, input_items: Any) -> None:
        room = self._collected[:, self._filled :]
        count = min(room.shape[1], *map(len, input_items))
        room[:, :count] = [items[:count] for items in input_items]
        self.consume_each(count)
        self._filled += count
        if count == room.shape[1]:
            self._unsent, self._filled = self._encode(self._collected), 0
            if self._start_tag:
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(self._start_tag), pmt.PMT_T)
