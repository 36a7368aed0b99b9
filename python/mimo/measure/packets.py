# SPDX-License-Identifier: GPL-3.0-or-later
"""The known packets. A frame's header tells all that is needed to make its packet again."""

import functools
import hashlib
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._arguments import flag, integer
from .._native import MAX_PAYLOAD_BYTES
from ..links.modes import Mode
from ..transfer.blocks import PacedSource, paced_pdu
from ..wifi import data_frame

FRAMES_PER_MODE = 16
"""A step begins where the sequence number is a multiple of this."""
PATTERNS = 4
"""So many different packets take turns."""
_WIFI_HEAD = len(data_frame(bytes(6)))


def known_packet(sequence: int, size: int) -> bytes:
    """The payload of the frame with this sequence number."""
    return _pattern(sequence % PATTERNS, size)


@functools.lru_cache(maxsize=64)
def _pattern(index: int, size: int) -> bytes:
    return hashlib.shake_128(f"gr-mimo measure 1 {index}".encode()).digest(size)


def known_wifi_packet(sequence: int, size: int) -> bytes:
    """A data frame that begins with three copies of the number, as Wi-Fi's header has none."""
    head = data_frame((sequence % 65536).to_bytes(2, "big") * 3, sequence)
    return head + known_packet(sequence, size)[len(head) :]


def wifi_sequence(payload: bytes) -> int | None:
    """That of a known Wi-Fi packet, even if it is damaged. None for any other frame."""
    first, second, third = (payload[at : at + 2] for at in range(_WIFI_HEAD - 6, _WIFI_HEAD, 2))
    if len(payload) < _WIFI_HEAD or len({first, second, third}) == 3:
        return None
    sequence = int.from_bytes(first if first in (second, third) else second, "big")
    # A stranger's frame differs in half of its bits.
    return (
        sequence
        if wrong_bits(payload, known_wifi_packet(sequence, len(payload))) < 2 * len(payload)
        else None
    )


def wrong_bits(payload: bytes, known: bytes) -> int:
    return (int.from_bytes(payload, "big") ^ int.from_bytes(known, "big")).bit_count()


class KnownSource(PacedSource):
    """Sends known packets on its port "pdus", to a transmitter that nothing else has fed.

    Args:
        transmitter: a function that returns that transmitter.
        packet_bytes: the size of each packet.
        frames: how many to send. None sends for ever.
        modes: to step through, with `FRAMES_PER_MODE` frames at a time. None keeps the link's.
        wifi: the transmitter is that of a `WifiLink`, whose packets have at least 38 bytes.
    """

    def __init__(
        self,
        transmitter: Callable[[], Any],
        packet_bytes: int = 1000,
        frames: int | None = None,
        modes: Sequence[Mode] | None = None,
        wifi: bool = False,
    ) -> None:
        self._packet = known_wifi_packet if flag("wifi", wifi) else known_packet
        self._size = integer(
            "packet_bytes", packet_bytes, _WIFI_HEAD if wifi else 1, MAX_PAYLOAD_BYTES
        )
        self._frames = None if frames is None else integer("frames", frames, 1)
        super().__init__("mimo_known_source", transmitter, repeat=frames is None)
        self._modes = modes
        self._sequence = 0

    def _payloads(self) -> Iterable[bytes]:
        for sequence in itertools.islice(itertools.count(), self._frames):
            self._sequence = sequence
            yield self._packet(sequence, self._size)

    def _pdu(self, payload: bytes) -> Any:
        if not self._modes:
            return paced_pdu(payload)
        mode = self._modes[self._sequence // FRAMES_PER_MODE % len(self._modes)]
        return paced_pdu(payload, **mode._asdict())
