# SPDX-License-Identifier: GPL-3.0-or-later
"""A byte stream as PDUs, at a transmitter's pace."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._arguments import integer
from .._block import KeptAlive
from .._native import MAX_PAYLOAD_BYTES
from .blocks import must_wait, paced_pdu

_NAP_SECONDS = 0.002
_FILLING_SECONDS = 0.02


class StreamToPackets(KeptAlive, gr.sync_block):
    """Cuts a stream of bytes into PDUs on its port "pdus", and blocks it while the link is busy.

    Nothing is added to the bytes. A packet is shorter than `packet_bytes` only if the stream does
    not fill it within 20 ms.

    Args:
        transmitter: a function that returns the transmitter which this block feeds.
        packet_bytes: the size of a full packet.
    """

    def __init__(self, transmitter: Callable[[], Any], packet_bytes: int = 1500) -> None:
        if not callable(transmitter):
            raise ValueError(
                f"transmitter={transmitter!r} must be a function that returns the transmitter"
            )
        self._size = integer("packet_bytes", packet_bytes, 1, MAX_PAYLOAD_BYTES)
        super().__init__(name="mimo_stream_to_packets", in_sig=[np.uint8], out_sig=None)
        self._transmitter = transmitter
        self._begun = b""
        self._short_since: float | None = None
        self._port = pmt.intern("pdus")
        self.message_port_register_out(self._port)

    def work(self, input_items: Any, output_items: Any) -> int:
        (stream,) = input_items
        taken = 0
        while taken < len(stream) and not must_wait(self._transmitter()):
            piece = stream[taken : taken + self._size - len(self._begun)].tobytes()
            if len(self._begun) + len(piece) < self._size and not self._is_overdue():
                # One byte stays in the stream, so that the scheduler calls again even at its end.
                self._begun += piece[:-1]
                taken += len(piece) - 1
                break
            self.message_port_pub(self._port, paced_pdu(self._begun + piece))
            self._begun, self._short_since = b"", None
            taken += len(piece)
        if not taken:
            # A call that blocked for longer could not be stopped.
            time.sleep(_NAP_SECONDS)
        return taken

    def _is_overdue(self) -> bool:
        self._short_since = self._short_since or time.monotonic()
        return time.monotonic() > self._short_since + _FILLING_SECONDS
