# SPDX-License-Identifier: GPL-3.0-or-later
"""The known packets. A frame's header tells all that is needed to make its packet again."""

import functools
import hashlib
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._arguments import integer
from .._native import MAX_PAYLOAD_BYTES
from ..links.modes import Mode
from ..transfer.blocks import PacedSource, paced_pdu

FRAMES_PER_MODE = 16
"""A step begins where the sequence number is a multiple of this."""
PATTERNS = 4
"""So many different packets take turns."""


def known_packet(sequence: int, size: int) -> bytes:
    """The payload of the frame with this sequence number."""
    return _pattern(sequence % PATTERNS, size)


@functools.lru_cache(maxsize=64)
def _pattern(index: int, size: int) -> bytes:
    return hashlib.shake_128(f"gr-mimo measure 1 {index}".encode()).digest(size)


class KnownSource(PacedSource):
    """Sends known packets on its port "pdus", to a transmitter that nothing else has fed.

    Args:
        transmitter: a function that returns that transmitter.
        packet_bytes: the size of each packet.
        frames: how many to send. None sends for ever.
        modes: to step through, with `FRAMES_PER_MODE` frames at a time. None keeps the link's.
    """

    def __init__(
        self,
        transmitter: Callable[[], Any],
        packet_bytes: int = 1000,
        frames: int | None = None,
        modes: Sequence[Mode] | None = None,
    ) -> None:
        self._size = integer("packet_bytes", packet_bytes, 1, MAX_PAYLOAD_BYTES)
        self._frames = None if frames is None else integer("frames", frames, 1)
        super().__init__("mimo_known_source", transmitter, repeat=frames is None)
        self._modes = modes
        self._sequence = 0

    def _payloads(self) -> Iterable[bytes]:
        for sequence in itertools.islice(itertools.count(), self._frames):
            self._sequence = sequence
            yield known_packet(sequence, self._size)

    def _pdu(self, payload: bytes) -> Any:
        if not self._modes:
            return paced_pdu(payload)
        mode = self._modes[self._sequence // FRAMES_PER_MODE % len(self._modes)]
        return paced_pdu(payload, **mode._asdict())
